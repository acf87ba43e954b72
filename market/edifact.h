// The envelope of an EDIFACT interchange (ISO 9735). `start` begins at UNA or UNB.
#pragma once

#include "market/payload.h"

namespace marktbote {

/// Throws BadInput unless there is a whole UNB segment that names a party.
PayloadHeader readEdifactHeader(std::string_view start);

/// Looks for UNB segments all through the file, and throws Refusal for one that names other parties than `first`.
/// Where `first` names none, it is given those of the first that is found.
void checkAllInterchanges(const Bytes& plain, PayloadHeader& first);

/// Throws Refusal unless the file consists of segments with proper tags and has one UNB. That leaves no room for a
/// second envelope that only a more lenient reader would find.
void requireOneInterchange(const Bytes& plain);

bool endsWithUnz(std::string_view start, std::string_view end);

}  // namespace marktbote
