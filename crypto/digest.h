// Hashes, keyed hashes and random values. Results are raw bytes unless the name says hex.
#pragma once

#include "base/bytes.h"
#include "base/clock.h"
#include "market/algorithms.h"

namespace marktbote {

std::string digest(const Bytes& bytes, DigestAlgorithm algorithm);
std::string sha256Hex(const Bytes& bytes);
std::string sha256Hex(std::string_view bytes);
std::string hmacSha256(std::string_view key, const Bytes& bytes);

/// Takes the same time wherever the two differ.
bool equalSecrets(std::string_view left, std::string_view right);

std::string randomBytes(std::size_t count);

/// A UUID of version 7. These sort by time, which keeps the ledger's indexes compact.
std::string newUuid(Time now);
bool isUuid(std::string_view text);
/// For those of version 7: when one was made, and the least that can be made at a time.
Time timeOfUuid(std::string_view uuid);
std::string firstUuidAt(Time time);

}  // namespace marktbote
