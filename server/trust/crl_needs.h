// Which CRLs the registry needs, and when each is due.
#pragma once

#include <mutex>

#include "server/trust/trust_snapshot.h"

namespace marktbote {

struct CrlNeed {
    CrlSource source;
    /// The certificates in the registry, and the CAs in their paths, that it is about.
    Certificates dependents;
    /// After this it is kept, but no longer fetched.
    Time until;
};

/// By the ID of the source.
using CrlNeeds = std::map<std::string, CrlNeed>;

/// Remembers the paths that it has built, since there may be thousands. Safe to share between threads.
class CrlNeedFinder {
public:
    /// Only for certificates that lead to an anchor, since any other may name any URL.
    CrlNeeds find(const TrustSnapshot& snapshot, Time now);

private:
    CrlNeeds gather(const TrustSnapshot& snapshot, Time now);

    std::mutex mutex_;
    /// The registry's version and the minute for which `needs_` hold. A path may come about as time goes by.
    std::pair<std::int64_t, Time> gatheredFor_;
    CrlNeeds needs_;
    std::string anchors_;
    std::map<std::string, Certificates> paths_;
};

/// Nothing unless its list names a delta CRL that can be downloaded.
std::optional<CrlSource> deltaOf(const CrlState& base);

Time nextFetchOf(const CrlState& state, Duration interval);

}  // namespace marktbote
