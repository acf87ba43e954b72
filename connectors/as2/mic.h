// The message integrity check: the digest of what was signed, which an MDN repeats to show what has arrived.
#pragma once

#include <optional>

#include "base/bytes.h"
#include "base/phrase.h"
#include "market/algorithms.h"

namespace marktbote::as2 {

struct MicAlgorithm {
    DigestAlgorithm digest;
    /// As the partner wrote it. Some products compare the names as strings, so we answer in their spelling.
    std::string spelling;
};

/// "sha-256", "SHA256", "sha2_256", "rsa-sha256", ...
std::optional<DigestAlgorithm> parseMicAlgorithm(std::string_view name);

/// RFC 4130 takes the digest of the message's signature. Senders expect one from their
/// Disposition-Notification-Options, so that list wins where it leaves the signature's digest out.
MicAlgorithm chooseMicAlgorithm(std::string_view dispositionOptions, DigestAlgorithm signatureDigest);

/// The value of a Received-Content-MIC field.
std::string computeMic(const Bytes& signedPart, const MicAlgorithm& algorithm);

/// Why this value of a Received-Content-MIC field does not prove that the part arrived, or nothing if it does.
std::optional<Phrase> findMicFault(std::string_view value, const Bytes& signedPart);

}  // namespace marktbote::as2
