// The XML families of Redispatch 2.0 and of the Fahrplan (ESS and CIM). `start` begins at the first "<".
#pragma once

#include "market/payload.h"

namespace marktbote {

/// Throws BadInput if no party can be read, and Refusal if one is named twice in different ways.
PayloadHeader readXmlHeader(std::string_view start);

bool endsWithClosingRoot(std::string_view start, std::string_view end);

}  // namespace marktbote
