// Tells which files in the outbox their writers have finished with. It only looks, and changes nothing.
//
// It polls, because change notifications do not cross the network shares that outboxes are usually on.
#pragma once

#include <map>

#include "base/spool.h"
#include "config/config.h"

namespace marktbote {

/// What shows that a file has been written to.
struct FileState {
    std::uint64_t size = 0;
    std::filesystem::file_time_type modified;

    static FileState of(const std::filesystem::path& file);
    bool operator==(const FileState&) const = default;
};

/// Why the file has not come to its end, or nothing if there is nothing to wait for.
std::optional<Phrase> findUnfinished(const Bytes& content, const SpoolSpace& space);

class OutboxWatch {
public:
    OutboxWatch(const OutboxConfig& config, const SpoolSpace& space) : config_(config), space_(space) {}

    /// The files that are whole and have settled, or that have been waited for long enough; in the order of writing.
    std::vector<std::filesystem::path> scan(Time now);

    /// Looks at the file again only after it has changed, or after the time to give up has passed once more.
    void setAside(const std::filesystem::path& file, Time now);

private:
    struct Observation {
        FileState state;
        Time since;
        /// Nothing until the file has been read in this state.
        std::optional<bool> unfinished;
    };

    bool isReady(const std::filesystem::path& file, Observation& observation, Time now) const;

    const OutboxConfig& config_;
    const SpoolSpace& space_;
    std::map<std::filesystem::path, Observation> seen_;
};

}  // namespace marktbote
