// The name of a pack: "2027/01/31/081500-082459-<SHA-256>.zip". It has the day and the times, in UTC, at which its
// first and its last message were made. An ID begins with that time, so it leads to its pack without a ledger.
#pragma once

#include <optional>
#include <string>

#include "base/clock.h"

namespace marktbote::archive {

struct PackName {
    /// With a slash at its end.
    std::string folder;
    /// "081500"
    std::string firstTime;
    std::string lastTime;
    std::string sha256;

    /// Both IDs are of one day.
    static PackName of(const std::string& firstId, const std::string& lastId, std::string sha256);
    /// Nothing if it is not the name of a pack.
    static std::optional<PackName> parse(const std::string& name);

    std::string text() const;
    bool mayHold(const std::string& id) const;
};

/// The folder of the packs that may hold this message.
std::string folderOfMessage(const std::string& id);

}  // namespace marktbote::archive
