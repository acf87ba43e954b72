// The legal time of Germany, in which the market's days begin and end.
#pragma once

#include "base/clock.h"

namespace marktbote {

/// What a clock in Germany shows at this moment, written as if it were UTC.
Time toGermanWallClock(Time moment);
/// The reverse. Of an hour that comes twice, the second.
Time fromGermanWallClock(Time wallClock);

/// As requireTime, but a date alone means the start of that day in Germany.
Time requireMarketTime(std::string_view text, std::string_view what);

}  // namespace marktbote
