// What clocks and calendars in Germany show.
#pragma once

#include "base/clock.h"

namespace marktbote {

/// What a clock in Germany shows at this moment, written as if it were UTC.
Time toGermanWallClock(Time moment);
/// The reverse. Of an hour that comes twice, the second.
Time fromGermanWallClock(Time wallClock);

/// "20.12.2026, 11:27:45 MEZ". The zone tells apart the hour that comes twice in October.
std::string formatGermanTime(Time moment);
/// "20.12.2026"
std::string formatGermanDay(Time moment);

}  // namespace marktbote
