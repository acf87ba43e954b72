// The XML families of Redispatch 2.0 and of the Fahrplan (ESS and CIM). `start` begins at the first "<".
#pragma once

#include "market/payload.h"

namespace marktbote {

/// Throws Refusal if a party is named twice in different ways, or if the file goes on and has not named both so far.
HeaderReading readXmlHeader(std::string_view start, bool fileGoesOn, unsigned deepest);

/// Throws Refusal unless the whole file is one well-formed document that names no other parties than its header.
void checkWholeXml(const Bytes& plain, const PayloadHeader& header);

bool endsWithClosingRoot(std::string_view start, std::string_view end);

}  // namespace marktbote
