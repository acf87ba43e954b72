// Certificates that turn up inside a partner's messages and receipts. One of them may be the partner's next.
#pragma once

#include "crypto/container/open.h"

namespace marktbote {

struct Sighting {
    Certificate certificate;
    /// All that came along with it, such as its CAs.
    Certificates companions;
};

/// Makes the opening under these rules add to `sightings`, which must outlive the rules.
void collectSightings(OpenRules& rules, std::vector<Sighting>& sightings);

}  // namespace marktbote
