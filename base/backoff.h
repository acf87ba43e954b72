// How long to wait before trying again.
#pragma once

#include "base/clock.h"

namespace marktbote {

/// About a second after the first failure, then twice as long each time, up to `longest`. The wait varies by a
/// quarter, so that messages which failed together do not come back together.
Duration backoff(unsigned failures, Duration longest);

/// Evenly spread, so that many who wait do not act at the same moment.
Duration randomBetween(Duration shortest, Duration longest);

}  // namespace marktbote
