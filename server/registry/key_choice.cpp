#include "server/registry/key_choice.h"

#include <fmt/core.h>

#include <algorithm>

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

/// "legacy" alone stands for every channel.
bool servesChannel(const StoredCertificate& stored, Channel channel) {
    return stored.uses.contains(useFor(channel)) || (isLegacy(stored) && stored.uses.size() == 1);
}

/// A legacy key is never used with a market partner, so an attack on it cannot reach that traffic.
std::vector<const StoredCertificate*> ownCertificates(const Snapshot& snapshot, const MpId& identity, Policy policy,
                                                      Channel channel) {
    std::vector<const StoredCertificate*> usable;
    for (const StoredCertificate& stored : snapshot.certificatesOf(Side::Identity, identity.text())) {
        if (servesChannel(stored, channel) && (policy == Policy::Compatible || !isLegacy(stored))) {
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

Certificate chooseRecipient(const Snapshot& snapshot, const Partner& partner, Channel channel, Time now) {
    const Certificate* newest = nullptr;
    std::string objections;
    for (const StoredCertificate& stored : snapshot.certificatesOf(Side::Partner, partner.id.text())) {
        if (!servesChannel(stored, channel)) {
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
            fmt::format("the partner {} has no usable {} certificate to encrypt to (RzÜ 12.2, variant 1); ask "
                        "for one and add it with `marktbote cert add`{}",
                        partner.id.text(), nameOf(useFor(channel)), objections));
    }
    return *newest;
}

}  // namespace

OpenRules rulesForOpening(const Snapshot& snapshot, const MpId& identity, const Partner& partner, Channel channel,
                          Time at) {
    OpenRules rules = rulesForReceipts(snapshot, partner, channel, at);
    for (const StoredCertificate* stored : ownCertificates(snapshot, identity, partner.policy, channel)) {
        rules.keys.push_back({credentialOf(*stored), isLegacy(*stored)});
    }
    return rules;
}

OpenRules rulesForReceipts(const Snapshot& snapshot, const Partner& partner, Channel channel, Time at) {
    const std::vector<StoredCertificate>& all = snapshot.certificatesOf(Side::Partner, partner.id.text());
    OpenRules rules{.policy = partner.policy, .at = at};
    for (const StoredCertificate& stored : all) {
        if (servesChannel(stored, channel)) {
            rules.signers.push_back(stored.certificate);
        }
    }
    rules.checkSigner = [&snapshot, &all, at](const Certificate& signer, const Certificates& embedded) {
        return snapshot.standingOf(*std::ranges::find(all, signer, &StoredCertificate::certificate), at, embedded);
    };
    return rules;
}

std::optional<Credential> chooseSigner(const Snapshot& snapshot, const MpId& identity, const Partner* partner,
                                       Channel channel, Time now) {
    auto candidates = ownCertificates(snapshot, identity, partner ? partner->policy : Policy::Market, channel);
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

SealKeys chooseSealKeys(const Snapshot& snapshot, const MpId& identity, const Partner& partner, Channel channel,
                        Time now) {
    const auto signer = chooseSigner(snapshot, identity, &partner, channel, now);
    if (!signer) {
        throw Refusal(
            ProblemCode::NoCertificate,
            fmt::format("our identity {} has no valid RSA certificate with the use {} to sign with (RzÜ 5.5); "
                        "add one with `marktbote cert add`",
                        identity.text(), nameOf(useFor(channel))));
    }
    return {*signer, chooseRecipient(snapshot, partner, channel, now), partner.algorithms};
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

}  // namespace marktbote
