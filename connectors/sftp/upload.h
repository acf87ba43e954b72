// One file that an SFTP client has not finished. Safe to share between threads; refusals throw StatusError.
#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "base/spool.h"
#include "connectors/sftp/packet.h"

namespace marktbote::sftp {

/// What the unfinished uploads of one account take up.
struct Usage {
    std::atomic<std::uint64_t> bytes = 0;
    std::atomic<unsigned> files = 0;
};

class Upload {
public:
    /// Stands for one opening. A later opening ends an earlier one, whose connection may be dead without our knowing.
    using Ticket = std::uint64_t;

    Upload(std::shared_ptr<Usage> usage, std::uint64_t quota, const SpoolSpace& space, const Clock& clock);
    Upload(const Upload&) = delete;
    Upload& operator=(const Upload&) = delete;
    ~Upload();

    Ticket open();
    bool isLatest(Ticket ticket) const;
    /// Without an offset, at the end. Writes may come in any order.
    void write(Ticket ticket, std::optional<std::uint64_t> offset, std::string_view data);
    void shorten(std::uint64_t size);
    void close(Ticket ticket);

    /// Only if it was closed, and no write has failed or is missing. From then on it cannot be changed.
    Bytes finish();

    FileInfo info(const std::string& name) const;

private:
    void requireCurrent(Ticket ticket) const;
    void requireWhole() const;
    void store(std::uint64_t offset, std::string_view data);
    void markWritten(std::uint64_t start, std::uint64_t end);

    std::shared_ptr<Usage> usage_;
    std::uint64_t quota_;
    const SpoolSpace& space_;
    const Clock& clock_;

    mutable std::mutex mutex_;
    Descriptor file_;
    std::uint64_t size_ = 0;
    /// From the start of each stretch that has been written to its end.
    std::map<std::uint64_t, std::uint64_t> written_;
    Time modified_;
    Ticket latest_ = 0;
    bool isClosed_ = false;
    bool isFinished_ = false;
    /// Why a write has failed. Clients that do not wait for replies may notice only at the close.
    Phrase damage_;
};

}  // namespace marktbote::sftp
