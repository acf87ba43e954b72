// Certificates that turn up inside a partner's messages and receipts. One of them may be the partner's next.
#pragma once

#include "crypto/container/open.h"

namespace marktbote {

struct Sighting {
    Certificate certificate;
    /// The other certificates that came along with it, such as those of its CAs.
    Certificates companions;
};

/// A container that is opened under these rules adds its certificates to `sightings`, which must outlive the rules.
void collectSightings(OpenRules& rules, std::vector<Sighting>& sightings);

}  // namespace marktbote
