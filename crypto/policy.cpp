#include "crypto/policy.h"

#include <algorithm>

namespace marktbote {
namespace {

using namespace std::chrono;
using Role = AlgorithmUse::Role;
using enum Allowance;

struct Rule {
    Role role;
    std::string_view name;
    Allowance market;
    Allowance compatible;
};

// What is not listed is forbidden. RzÜ 1.5 still names CBC; AES-128-GCM alone has been the rule since October 2025.
constexpr auto rules = std::to_array<Rule>({
    {Role::Signature, "rsa-pss", Allowed, Allowed},
    {Role::Signature, "ecdsa", Allowed, Allowed},
    {Role::Signature, "rsa-pkcs1", Forbidden, Tolerated},
    {Role::SignatureDigest, "sha256", Allowed, Allowed},
    {Role::SignatureDigest, "sha512", Allowed, Allowed},
    {Role::SignatureDigest, "sha384", Forbidden, Tolerated},
    {Role::KeyEncryption, "rsa-oaep", Allowed, Allowed},
    {Role::KeyEncryption, "ecdh", Allowed, Allowed},
    {Role::KeyEncryption, "rsa-pkcs1", Forbidden, PaddingOracle},
    {Role::OaepDigest, "sha256", Allowed, Allowed},
    {Role::OaepDigest, "sha512", Allowed, Allowed},
    {Role::OaepDigest, "sha384", Forbidden, Tolerated},
    {Role::OaepDigest, "sha1", Forbidden, Tolerated},
    {Role::HelperDigest, "sha256", Allowed, Allowed},
    {Role::HelperDigest, "sha384", Allowed, Allowed},
    {Role::HelperDigest, "sha512", Allowed, Allowed},
    // The default of Java's OAEP and of OpenSSL's ECDH. Collisions do no harm in a mask or a key derivation.
    {Role::HelperDigest, "sha1", Tolerated, Tolerated},
    {Role::Cipher, "aes-128-gcm", Allowed, Allowed},
    {Role::Cipher, "aes-192-gcm", Forbidden, Tolerated},
    {Role::Cipher, "aes-256-gcm", Forbidden, Tolerated},
    {Role::Cipher, "aes-128-cbc", Forbidden, PaddingOracle},
    {Role::Cipher, "aes-192-cbc", Forbidden, PaddingOracle},
    {Role::Cipher, "aes-256-cbc", Forbidden, PaddingOracle},
    {Role::Curve, "brainpoolp256r1", Allowed, Allowed},
    {Role::Curve, "brainpoolp384r1", Allowed, Allowed},
    {Role::Curve, "brainpoolp512r1", Allowed, Allowed},
    {Role::Curve, "prime256v1", Allowed, Allowed},
    {Role::Curve, "secp384r1", Allowed, Allowed},
    {Role::Curve, "secp521r1", Allowed, Allowed},
});

struct KeySizeRule {
    int leastBits;
    sys_days issuedBefore;
    Allowance market;
    Allowance compatible;
};

// The first line that fits an RSA certificate holds. RzÜ 5.3 lets older 2048-bit certificates run until they expire.
constexpr sys_days anyDay = year(9999) / December / 31;
constexpr auto keySizeRules = std::to_array<KeySizeRule>({
    {3072, anyDay, Allowed, Allowed},
    {2048, year(2022) / April / 1, Tolerated, Tolerated},
    {2048, anyDay, Forbidden, Tolerated},
});

template <typename Row>
Ruling toRuling(const Row* row, Policy policy, const Phrase& breach) {
    const Allowance underCompatible = row ? row->compatible : Forbidden;
    const Allowance allowance = row && policy == Policy::Market ? row->market : underCompatible;
    if (allowance == Allowed) {
        return {};
    }
    if (allowance != Forbidden) {
        return {allowance, say("policy.tolerated", {{"breach", breach}, {"policy", nameOf(policy)}})};
    }
    const Phrase remedy =
        underCompatible == Forbidden ? say("policy.have-it-changed") : say("policy.have-it-changed-or-tolerate");
    return {Forbidden, withRemedy(breach, remedy)};
}

Phrase allowedNames(Role role) {
    std::vector<std::string> names;
    for (const Rule& rule : rules) {
        if (rule.role == role && rule.market == Allowed) {
            names.emplace_back(rule.name);
        }
    }
    return sayEither(names);
}

}  // namespace

Phrase sayRole(Role role) {
    switch (role) {
        case Role::Signature:
            return say("policy.role-signature");
        case Role::SignatureDigest:
            return say("policy.role-digest");
        case Role::KeyEncryption:
            return say("policy.role-key-encryption");
        case Role::OaepDigest:
            return say("policy.role-oaep-digest");
        case Role::HelperDigest:
            return say("policy.role-helper-digest");
        case Role::Cipher:
            return say("policy.role-cipher");
        case Role::Curve:
            break;
    }
    return say("policy.role-curve");
}

Phrase sayEither(const std::vector<std::string>& names) {
    Phrase all;
    for (const std::string& name : names) {
        all = all.empty() ? verbatim(name) : say("policy.either", {{"one", all}, {"other", name}});
    }
    return all;
}

Ruling ruleOn(const AlgorithmUse& use, Policy policy) {
    const auto* rule =
        std::ranges::find_if(rules, [&](const Rule& row) { return row.role == use.role && row.name == use.name; });
    const Phrase algorithm = use.name.empty() ? say("policy.unnamed-curve") : verbatim(use.name);
    const Phrase breach =
        say("policy.wrong-algorithm",
            {{"role", sayRole(use.role)}, {"algorithm", algorithm}, {"allowed", allowedNames(use.role)}});
    return toRuling(rule == rules.end() ? nullptr : rule, policy, breach);
}

Ruling ruleOnKey(const Certificate& certificate, Policy policy) {
    if (certificate.keyKind() == KeyKind::Ec) {
        return ruleOn({Role::Curve, certificate.curve()}, policy);
    }
    const auto* rule = std::ranges::find_if(keySizeRules, [&](const KeySizeRule& row) {
        return certificate.keyKind() == KeyKind::Rsa && certificate.keyBits() >= row.leastBits &&
               certificate.notBefore() < row.issuedBefore;
    });
    const Phrase breach =
        say("policy.weak-key", {{"key", certificate.sayKey()}, {"bits", keySizeRules.front().leastBits}});
    return toRuling(rule == keySizeRules.end() ? nullptr : rule, policy, breach);
}

}  // namespace marktbote
