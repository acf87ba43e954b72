// The XML families of Redispatch 2.0 and of the Fahrplan (ESS and CIM). `start` begins at the first "<".
#pragma once

#include "market/payload.h"

namespace marktbote {

/// Throws Refusal if a party is named twice in different ways, or if the file goes on and has not named both so far.
HeaderReading readXmlHeader(std::string_view start, bool fileGoesOn, unsigned deepest);

bool endsWithClosingRoot(std::string_view start, std::string_view end);

}  // namespace marktbote
