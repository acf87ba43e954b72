// How a target calls a parser, and says what must hold for the result.
#pragma once

#include "base/bytes.h"

namespace marktbote::fuzz {

/// Ends the program with a finding unless the promise holds.
void ensure(bool holds, std::string_view promise);

/// The same for a promise that a refusal breaks too, as that of a round trip.
void ensureWithoutRefusal(const std::function<bool()>& holds, std::string_view promise);

/// Anything else makes the ledger and the JSON writer fail.
void ensureUtf8(std::string_view text, std::string_view what);

/// Goes on after a refusal of the input.
void mayRefuse(const std::function<void()>& read);

/// A streaming parser must give the same, or refuse alike, wherever its input is cut.
void ensureSameInPieces(const std::string& input, const std::function<std::string(const Bytes&)>& read);

Bytes inPieces(const std::string& input);

/// Throws TooLarge past a few megabytes.
std::string collect(const std::function<void(const Sink&)>& produce);

}  // namespace marktbote::fuzz
