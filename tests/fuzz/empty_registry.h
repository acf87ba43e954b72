// What an import is planned against.
#pragma once

#include "server/trust/trust_snapshot.h"

namespace marktbote::fuzz {

/// Made once, since it loads the system's CAs.
inline const TrustSnapshot& emptyRegistry() {
    static const SystemClock clock;
    static const TrustSnapshot snapshot({}, clock, {});
    return snapshot;
}

}  // namespace marktbote::fuzz
