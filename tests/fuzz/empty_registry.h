// What an import is planned against.
#pragma once

#include "server/registry/snapshot.h"

namespace marktbote::fuzz {

/// Made once, since it loads the system's CAs.
inline const Snapshot& emptyRegistry() {
    static const SystemClock clock;
    static const Snapshot snapshot({}, clock, {});
    return snapshot;
}

}  // namespace marktbote::fuzz
