// The whole container, through all its layers, and a signed receipt.
#include "crypto/container/shape.h"
#include "crypto/pki/trust.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

OpenRules rulesOf(const Fixture& fixture, Policy policy) {
    OpenRules rules{.policy = policy,
                    .at = fixture.now,
                    .keys = {{fixture.ours, policy == Policy::Compatible}},
                    .signers = {fixture.theirs.certificate}};
    const TrustStore trust = TrustStore::of({fixture.authority});
    rules.checkSigner = [trust, policy, now = fixture.now](const Certificate& signer, const Certificates& chain) {
        return checkStanding(signer, chain, trust, policy, now);
    };
    return rules;
}

void fuzzContainer(const Fixture& fixture, const OpenRules& rules, const std::string& input) {
    const mime::Entity container = parseContainerFile(Bytes(input));
    Opened opened;
    ensureWithoutRefusal(
        [&] {
            opened = openContainer(container, rules, fixture.space);
            return opened.file || !opened.problems.empty();
        },
        "a container gives a file or a problem");
    if (opened.problems.empty() && !rules.waiver.signature) {
        ensure(opened.file->content.text() == sampleInterchange, "only what the partner has signed is accepted");
    }
}

void fuzzReceipt(const Fixture& fixture, const OpenRules& rules, const std::string& input) {
    openReceipt(mime::Entity::parse(Bytes(input)), rules, fixture.space);
}

/// In each way that a channel packs it.
std::vector<std::string> containersUnder(const Fixture& fixture, const Algorithms& algorithms, Waiver waiver) {
    std::vector<std::string> containers;
    for (const Packaging& packaging :
         {Packaging{}, Packaging{.compress = true}, Packaging{.gzip = true, .base64 = true, .coverText = "Anbei"}}) {
        containers.push_back(fixture.seal(packaging, algorithms, waiver).entity.serialise().text());
    }
    return containers;
}

}  // namespace

Parsers containerParsers(const Fixture& fixture) {
    const OpenRules market = rulesOf(fixture, Policy::Market);
    const Algorithms legacy{
        .signature = SignatureScheme::RsaPkcs1, .keyTransport = KeyTransport::RsaPkcs1, .cipher = Cipher::Aes128Cbc};
    OpenRules thorough = rulesOf(fixture, Policy::Compatible);
    thorough.thorough = true;
    // No changed byte gets past a tag or a signature, so the inner layers are reached by waiving the outer ones.
    OpenRules unencrypted = market;
    unencrypted.waiver = {.encryption = true};
    OpenRules bare = market;
    bare.waiver = {.signature = true, .encryption = true};
    const std::vector<std::string> onlySigned = containersUnder(fixture, {}, unencrypted.waiver);
    return {{std::bind_front(fuzzContainer, fixture, market), containersUnder(fixture, {}, {})},
            {std::bind_front(fuzzContainer, fixture, thorough), containersUnder(fixture, legacy, {})},
            {std::bind_front(fuzzContainer, fixture, unencrypted), onlySigned},
            {std::bind_front(fuzzContainer, fixture, bare), containersUnder(fixture, {}, bare.waiver)},
            {std::bind_front(fuzzReceipt, fixture, market), {onlySigned.front()}}};
}

}  // namespace marktbote::fuzz
