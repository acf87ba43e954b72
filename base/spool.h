// Where streams are collected: in memory while small, beyond that in a file without a name, which nobody else can
// open and which vanishes with the process. Writing throws TooLarge past the limit and Unavailable on a full disk.
//
// The file is written by a second thread while the next piece is collected, so a full disk may show one piece late.
#pragma once

#include <filesystem>
#include <future>
#include <optional>

#include "base/bytes.h"
#include "base/descriptor.h"
#include "base/nesting.h"

namespace marktbote {

/// The room that one message may take.
struct SpoolSpace {
    /// The end of a header block is looked for no further.
    static constexpr std::size_t highestHeaderLimit = std::size_t{1} << 20U;

    std::filesystem::path directory;
    /// The largest plain payload.
    std::uint64_t payloadLimit = std::uint64_t{1} << 30U;
    std::size_t memoryLimit = std::size_t{512} * 1024;
    /// What compressed data may unpack to. Without it, the limits on payload and container hold alone.
    std::optional<std::uint64_t> inflatedLimit;
    std::size_t headerLimit = std::size_t{128} * 1024;
    Nesting nesting;
    /// Left free on the directory's disk, which the ledger may share.
    std::uint64_t reserve = 0;

    /// A sealed payload may be base64 within base64, which makes it 1.9 times as large.
    std::uint64_t sealedLimit() const { return 2 * payloadLimit + (std::uint64_t{1} << 20U); }

    /// For what the gateway has stored itself, which must stay readable when a limit is lowered afterwards.
    SpoolSpace withoutLimit() const {
        SpoolSpace space = *this;
        space.payloadLimit = UINT64_MAX / 4;
        return space;
    }

    /// Throws TooLarge for a plain payload past the limit.
    void checkPayloadSize(std::uint64_t size) const;
    void checkSealedSize(std::uint64_t size) const;
    void checkInflatedSize(std::uint64_t size) const;
    /// Throws Unavailable if this much more would cut into the reserve.
    void checkRoomFor(std::uint64_t size) const;

    /// A file without a name.
    Descriptor newFile() const;
};

class Spool {
public:
    explicit Spool(const SpoolSpace& space) : space_(space) {}
    Spool(const Spool&) = delete;
    Spool& operator=(const Spool&) = delete;

    void write(std::string_view data);
    Sink sink();

    /// Hands over what was written. A spool that is destroyed unfinished gives nothing away.
    Bytes finish();

private:
    void flushToFile();
    void awaitWrite();

    const SpoolSpace& space_;
    std::string buffer_;
    Descriptor file_;
    std::uint64_t size_ = 0;
    std::string beingWritten_;
    /// Last, so that its thread ends before what it uses is destroyed. A shared one tells of a failure each time it is
    /// asked, so nobody can write on past a gap.
    std::shared_future<void> write_;
};

}  // namespace marktbote
