#include "server/registry/key_choice.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"

namespace marktbote {
namespace {

CertificateUse useFor(Channel channel) {
    constexpr std::array uses{CertificateUse::As2, CertificateUse::Email, CertificateUse::Container,
                              CertificateUse::Container, CertificateUse::As4Sign};
    return uses.at(static_cast<std::size_t>(channel));
}

bool isLegacy(const StoredCertificate& stored) {
    return stored.uses.contains(CertificateUse::Legacy);
}

/// One that names no address has come in under the compatible policy, and serves any.
bool servesAddress(const Certificate& certificate, const std::string& address) {
    const std::vector<std::string> named = address.empty() ? std::vector<std::string>{} : certificate.mailAddresses();
    return named.empty() || std::ranges::count(named, toLower(address)) > 0;
}

/// "legacy" alone stands for every channel.
bool serves(const StoredCertificate& stored, const Link& link) {
    return (stored.uses.contains(useFor(link.channel)) || (isLegacy(stored) && stored.uses.size() == 1)) &&
           servesAddress(stored.certificate, stored.side == Side::Identity ? link.ourAddress : link.theirAddress);
}

std::string describePurpose(Channel channel, const std::string& address) {
    return std::string(nameOf(useFor(channel))) + (address.empty() ? "" : " and the address " + address);
}

/// A legacy key is never used with a market partner, so an attack on it cannot reach that traffic.
std::vector<const StoredCertificate*> ownCertificates(const Snapshot& snapshot, const MpId& identity, Policy policy,
                                                      const Link& link) {
    std::vector<const StoredCertificate*> usable;
    for (const StoredCertificate& stored : snapshot.certificatesOf(Side::Identity, identity.text())) {
        if (serves(stored, link) && (policy == Policy::Compatible || !isLegacy(stored))) {
            usable.push_back(&stored);
        }
    }
    return usable;
}

Credential credentialOf(const StoredCertificate& stored) {
    if (!stored.key) {
        throw Unavailable(fmt::format("the private key of {} does not open under the master key; add it again",
                                      stored.certificate.describe()));
    }
    return {stored.certificate, *stored.key, stored.chain};
}

Certificate chooseRecipient(const Snapshot& snapshot, const Partner& partner, const Link& link, Time now) {
    const Certificate* newest = nullptr;
    std::string objections;
    for (const StoredCertificate& stored : snapshot.certificatesOf(Side::Partner, partner.id.text())) {
        if (!serves(stored, link)) {
            continue;
        }
        const Certificate& certificate = stored.certificate;
        const Standing standing = snapshot.standingOf(stored, now);
        if (!standing.isGood() || certificate.keyKind() != KeyKind::Rsa) {
            objections +=
                fmt::format(". {} {}", certificate.describe(),
                            standing.isGood() ? "has an EC key, which RzÜ 5.3 forbids sending to" : standing.reason);
        } else if (!newest || certificate.notBefore() >= newest->notBefore()) {
            newest = &certificate;
        }
    }
    if (!newest) {
        throw Refusal(
            ProblemCode::NoCertificate,
            fmt::format(
                "the partner {} has no usable certificate with the use {} to encrypt to (RzÜ 12, variant 1); ask "
                "for one and add it with `marktbote cert add`{}",
                partner.id.text(), describePurpose(link.channel, link.theirAddress), objections));
    }
    return *newest;
}

}  // namespace

OpenRules rulesForOpening(const Snapshot& snapshot, const std::vector<const Identity*>& identities,
                          const Partner& partner, const Link& link, Time at) {
    OpenRules rules = rulesForReceipts(snapshot, partner, link, at);
    for (const Identity* identity : identities) {
        for (const StoredCertificate* stored : ownCertificates(snapshot, identity->id, partner.policy, link)) {
            rules.keys.push_back({credentialOf(*stored), isLegacy(*stored)});
        }
    }
    return rules;
}

OpenRules rulesForReceipts(const Snapshot& snapshot, const Partner& partner, const Link& link, Time at) {
    const std::vector<StoredCertificate>& all = snapshot.certificatesOf(Side::Partner, partner.id.text());
    OpenRules rules{.policy = partner.policy, .at = at};
    for (const StoredCertificate& stored : all) {
        if (serves(stored, link)) {
            rules.signers.push_back(stored.certificate);
        }
    }
    rules.checkSigner = [&snapshot, &all, at](const Certificate& signer, const Certificates& embedded) {
        return snapshot.standingOf(*std::ranges::find(all, signer, &StoredCertificate::certificate), at, embedded);
    };
    return rules;
}

std::optional<Credential> chooseSigner(const Snapshot& snapshot, const MpId& identity, const Partner* partner,
                                       const Link& link, Time now) {
    auto candidates = ownCertificates(snapshot, identity, partner ? partner->policy : Policy::Market, link);
    std::erase_if(candidates, [&](const StoredCertificate* stored) {
        return !stored->certificate.isValidAt(now) || stored->certificate.keyKind() != KeyKind::Rsa;
    });
    if (candidates.empty()) {
        return std::nullopt;
    }
    const bool wantsLegacy = partner && partner->knowsLegacyKey;
    const auto preferred = std::ranges::find_if(
        candidates, [&](const StoredCertificate* stored) { return isLegacy(*stored) == wantsLegacy; });
    return credentialOf(preferred == candidates.end() ? *candidates.front() : **preferred);
}

SealKeys chooseSealKeys(const Snapshot& snapshot, const MpId& identity, const Partner& partner, const Link& link,
                        Time now) {
    const auto signer = chooseSigner(snapshot, identity, &partner, link, now);
    if (!signer) {
        throw Refusal(
            ProblemCode::NoCertificate,
            fmt::format("our identity {} has no valid RSA certificate with the use {} to sign with (RzÜ 5.5); "
                        "add one with `marktbote cert add`",
                        identity.text(), describePurpose(link.channel, link.ourAddress)));
    }
    return {*signer, chooseRecipient(snapshot, partner, link, now), partner.algorithms};
}

std::optional<Credential> chooseTlsCredential(const Snapshot& snapshot, const std::string& serverName,
                                              const std::string& hostname, Time now) {
    std::vector<StoredCertificate> candidates = snapshot.allCertificates(Side::Identity);
    std::erase_if(candidates,
                  [](const StoredCertificate& stored) { return !stored.uses.contains(CertificateUse::TlsServer); });
    if (candidates.empty()) {
        return std::nullopt;
    }
    // An expired certificate is the last resort: it tells the partner what is wrong, which a failed handshake does not.
    return credentialOf(*std::ranges::max_element(candidates, {}, [&](const StoredCertificate& stored) {
        const Certificate& certificate = stored.certificate;
        return std::tuple(!serverName.empty() && certificate.isForHost(serverName), certificate.isValidAt(now),
                          certificate.isForHost(hostname), stored.addedAt);
    }));
}

Credential chooseTlsClientCredential(const Snapshot& snapshot, const MpId& identity, Time now) {
    const StoredCertificate* last = nullptr;
    for (const StoredCertificate& stored : snapshot.certificatesOf(Side::Identity, identity.text())) {
        if (stored.uses.contains(CertificateUse::TlsClient) && stored.certificate.isValidAt(now)) {
            last = &stored;
        }
    }
    if (!last) {
        throw Refusal(
            ProblemCode::NoCertificate,
            fmt::format("our identity {} has no valid certificate with the use tls-client (RzÜ 10.2); add one "
                        "with `marktbote cert add`",
                        identity.text()));
    }
    return credentialOf(*last);
}

}  // namespace marktbote
