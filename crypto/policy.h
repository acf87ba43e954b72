// Which algorithms and key sizes a partner may use under each policy.
#pragma once

#include <string>
#include <vector>

#include "base/phrase.h"
#include "crypto/pki/certificate.h"
#include "market/terms.h"

namespace marktbote {

/// An algorithm that a message uses, by the name that the table in policy.cpp knows it by.
struct AlgorithmUse {
    enum class Role { Signature, SignatureDigest, KeyEncryption, OaepDigest, HelperDigest, Cipher, Curve };

    Role role;
    std::string name;
};
constexpr auto namesOf(AlgorithmUse::Role /*tag*/) {
    return words("signature", "digest", "key encryption", "OAEP digest", "mask or KDF digest", "cipher", "curve");
}
using AlgorithmUses = std::vector<AlgorithmUse>;

/// As the subject of a sentence: "the cipher".
Phrase sayRole(AlgorithmUse::Role role);
/// "a or b or c"
Phrase sayEither(const std::vector<std::string>& names);

enum class Allowance {
    Allowed,
    /// Accepted, with a warning.
    Tolerated,
    /// Whoever learns whether it decrypted can recover plaintext. Tolerated, but only with a key marked legacy.
    PaddingOracle,
    Forbidden,
};

struct Ruling {
    Allowance allowance = Allowance::Allowed;
    /// Empty where it is simply allowed.
    Phrase detail;
};

Ruling ruleOn(const AlgorithmUse& use, Policy policy);
Ruling ruleOnKey(const Certificate& certificate, Policy policy);

}  // namespace marktbote
