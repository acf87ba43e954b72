// What a partner's Steckbriefe mean for the registry. They add to what is there, and take only a route's place.
#pragma once

#include "market/steckbrief/steckbrief.h"
#include "server/trust/import.h"

namespace marktbote {

struct SteckbriefOptions {
    /// None means market for AS2, and redispatch for SFTP and REST.
    std::vector<Domain> domains;
    /// For a partner that is new; one that is known keeps its own unless this is given.
    std::optional<Policy> policy;
};

Import planSteckbriefe(const std::vector<Steckbrief>& forms, const SteckbriefOptions& options,
                       const TrustSnapshot& snapshot);

}  // namespace marktbote
