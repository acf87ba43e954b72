// The SMGW's time (TR-03109-5 3.5).
#pragma once

#include "meter/cls/net/smgw.h"

namespace marktbote::cls {

/// Once the time is known, an answer that is more than 1000 s off is ignored, unless a person insists.
enum class LargeStep { Refused, Allowed };

/// Asks the SMGW's time service, or else a channel with the service "time". Logs the outcome, and returns or throws it.
Phrase synchroniseTime(const Device& device, Smgw& smgw, LargeStep largeStep, const std::string& origin);

/// At a random moment soon after the start, and then regularly. Ends only by throwing Ended.
void keepTime(const Device& device, Smgw& smgw, const Stop& stop);

}  // namespace marktbote::cls
