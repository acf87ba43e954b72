// The legal time of Germany, in which the market's days begin and end.
#pragma once

#include "base/german_clock.h"

namespace marktbote {

/// As requireTime, but a date alone means the start of that day in Germany.
Time requireMarketTime(std::string_view text, std::string_view what);

}  // namespace marktbote
