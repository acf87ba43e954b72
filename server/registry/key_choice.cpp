#include "server/registry/key_choice.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "server/registry/roll_over.h"
#include "server/smpki/participants.h"
#include "server/smpki/rules.h"

namespace marktbote {
namespace {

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
    // Of AS4's three, only this one has to be known beforehand.
    if (link.channel == Channel::As4) {
        return stored.uses.contains(CertificateUse::As4Encrypt);
    }
    return (stored.uses.contains(useFor(link.channel)) || (isLegacy(stored) && stored.uses.size() == 1)) &&
           servesAddress(stored.certificate, stored.side == Side::Identity ? link.ourAddress : link.theirAddress);
}

std::string describePurpose(Channel channel, const std::string& address) {
    return std::string(nameOf(channel == Channel::As4 ? CertificateUse::As4Encrypt : useFor(channel))) +
           (address.empty() ? "" : " and the address " + address);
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
        throw KeyUnreadable(fmt::format("the private key of {} does not open under the master key; add it again",
                                        stored.certificate.describe()));
    }
    return {stored.certificate, *stored.key, stored.chain};
}

bool isUsable(const StoredCertificate& own, const Snapshot& snapshot, Time now) {
    return own.certificate.isValidAt(now) && !snapshot.revocationOf(own).revokedAt;
}

bool isRipe(const StoredCertificate& own, const Snapshot& snapshot, const Partner* partner, Time now) {
    const db::Told& told = snapshot.toldOf(own);
    const auto entry = partner ? told.find(partner->id.text()) : told.end();
    return entry != told.end() && snapshot.calendar().after(entry->second, signingDelay) <= now;
}

/// Lower for the one that partners have had for longer. Those of one day may have been added in any order.
auto generationOf(const StoredCertificate& own) {
    return std::tuple(dayOf(own.addedAt), own.certificate.notBefore(), own.addedAt);
}

/// The best one first.
std::vector<const StoredCertificate*> findSigners(const Snapshot& snapshot, const MpId& identity,
                                                  const Partner* partner, const Link& link, Time now) {
    auto signers = ownCertificates(snapshot, identity, partner ? partner->policy : Policy::Market, link);
    std::erase_if(signers, [&](const StoredCertificate* own) {
        return own->certificate.keyKind() != KeyKind::Rsa || !isUsable(*own, snapshot, now);
    });
    const bool wantsLegacy = partner && partner->knowsLegacyKey;
    std::ranges::sort(signers, {}, [](const StoredCertificate* own) { return generationOf(*own); });
    std::ranges::stable_sort(signers, std::greater(), [&](const StoredCertificate* own) {
        return std::tuple(isLegacy(*own) == wantsLegacy, !snapshot.revocationOf(*own).isCrlOutage,
                          isRipe(*own, snapshot, partner, now) ? std::optional(generationOf(*own)) : std::nullopt);
    });
    return signers;
}

Blame moreCautious(Blame one, Blame other) {
    constexpr std::array rising{Blame::AsCodeSays, Blame::MaybeUs, Blame::CrlOutage, Blame::Us};
    return std::ranges::find(rising, one) < std::ranges::find(rising, other) ? other : one;
}

Certificate chooseRecipient(const Snapshot& snapshot, const Partner& partner, const Link& link, Time now) {
    const bool isAs4 = link.channel == Channel::As4;
    const Certificate* newest = nullptr;
    std::string objections;
    Blame blame = Blame::AsCodeSays;
    for (const StoredCertificate& stored : snapshot.certificatesOf(Side::Partner, partner.id.text())) {
        if (!serves(stored, link)) {
            continue;
        }
        const Certificate& certificate = stored.certificate;
        const Standing standing = snapshot.standingOf(stored, now);
        if (!standing.isGood() || (!isAs4 && certificate.keyKind() != KeyKind::Rsa)) {
            objections +=
                fmt::format(". {} {}", certificate.describe(),
                            standing.isGood() ? "has an EC key, which RzÜ 5.3 forbids sending to" : standing.reason);
            blame = moreCautious(blame, standing.blame());
        } else if (!newest || certificate.notBefore() >= newest->notBefore()) {
            newest = &certificate;
        }
    }
    if (!newest) {
        throw Refusal(
            ProblemCode::NoCertificate,
            fmt::format("the partner {} has no usable certificate with the use {} to encrypt to ({}, variant 1); {}ask "
                        "for one and add it with `marktbote cert add`{}",
                        partner.id.text(), describePurpose(link.channel, link.theirAddress),
                        isAs4 ? "RzÜ for AS4 9" : "RzÜ 12",
                        isAs4 ? "look it up with `marktbote partner add --look-up`, or " : "", objections),
            blame);
    }
    return *newest;
}

}  // namespace

CertificateUse useFor(Channel channel) {
    constexpr std::array uses{CertificateUse::As2, CertificateUse::Email, CertificateUse::Container,
                              CertificateUse::Container, CertificateUse::As4Sign};
    return uses.at(static_cast<std::size_t>(channel));
}

void collectSightings(OpenRules& rules, std::vector<Sighting>& sightings) {
    rules.onSighting = [&sightings](const Certificate& certificate, const Certificates& companions) {
        constexpr std::size_t most = 4;
        if (sightings.size() < most && std::ranges::count(sightings, certificate, &Sighting::certificate) == 0) {
            sightings.push_back({certificate, companions});
        }
    };
}

OpenRules rulesForOpening(const Snapshot& snapshot, const std::vector<const Identity*>& identities,
                          const Partner& partner, const Link& link, Time at) {
    OpenRules rules = rulesForReceipts(snapshot, partner, link, at);
    rules.knowsValidKey = false;
    for (const Identity* identity : identities) {
        for (const StoredCertificate* stored : ownCertificates(snapshot, identity->id, partner.policy, link)) {
            const auto revokedAt = snapshot.revocationOf(*stored).revokedAt;
            rules.keys.push_back({credentialOf(*stored), isLegacy(*stored), revokedAt});
            if (!revokedAt && stored->certificate.isValidAt(at) &&
                snapshot.toldOf(*stored).contains(partner.id.text())) {
                rules.knowsValidKey = true;
            }
        }
    }
    rules.removed = snapshot.removedOwnCertificates();
    return rules;
}

OpenRules rulesForReceipts(const Snapshot& snapshot, const Partner& partner, const Link& link, Time at) {
    const std::vector<StoredCertificate>& all = snapshot.certificatesOf(Side::Partner, partner.id.text());
    OpenRules rules{.policy = partner.policy, .at = at};
    if (link.channel == Channel::As4) {
        rules.checkSigner = [&snapshot, party = partner.id, at](const Certificate& signer, const Certificates& chain) {
            return standingOfParticipant(shownBy(party, CertificateUse::As4Sign, signer, chain), snapshot, at);
        };
        return rules;
    }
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
    return chooseReceiptSigner(snapshot, identity, partner, link, std::nullopt, now);
}

std::optional<Credential> chooseReceiptSigner(const Snapshot& snapshot, const MpId& identity, const Partner* partner,
                                              const Link& link, const std::optional<Credential>& used, Time now) {
    if (link.channel == Channel::As4) {
        return chooseSmPkiCredential(snapshot, identity, CertificateUse::As4Sign, now);
    }
    const auto signers = findSigners(snapshot, identity, partner, link, now);
    for (const StoredCertificate* own : signers) {
        const StoredCertificate& best = *signers.front();
        if (used && used->certificate == own->certificate &&
            (generationOf(*own) <= generationOf(best) || isLegacy(*own) != isLegacy(best))) {
            return used;
        }
    }
    return signers.empty() ? std::nullopt : std::optional(credentialOf(*signers.front()));
}

bool canEncryptTo(const Snapshot& snapshot, const Partner& partner, const Link& link, Time now) {
    try {
        chooseRecipient(snapshot, partner, link, now);
        return true;
    } catch (const Refusal&) {
        return false;
    }
}

SealKeys chooseSealKeys(const Snapshot& snapshot, const MpId& identity, const Partner& partner, const Link& link,
                        Time now) {
    if (link.channel == Channel::As4) {
        return {requireSmPkiCredential(snapshot, identity, CertificateUse::As4Sign, now),
                chooseRecipient(snapshot, partner, link, now)};
    }
    const auto signers = findSigners(snapshot, identity, &partner, link, now);
    if (signers.empty()) {
        throw Refusal(
            ProblemCode::NoCertificate,
            fmt::format("our identity {} has no valid RSA certificate with the use {} to sign with (RzÜ 5.5); "
                        "add one with `marktbote cert add`",
                        identity.text(), describePurpose(link.channel, link.ourAddress)),
            Blame::Us);
    }
    // The partner must distrust it too, and by e-mail would drop the file without a word.
    const StoredCertificate& signer = *signers.front();
    if (const Standing standing = snapshot.revocationOf(signer).under(partner.policy); standing.isCrlOutage) {
        throw Refusal(ProblemCode::NoCertificate,
                      fmt::format("our certificate {} {}", signer.certificate.describe(), standing.reason), Blame::Us);
    }
    return {credentialOf(signer), chooseRecipient(snapshot, partner, link, now), partner.algorithms};
}

std::optional<Credential> chooseTlsCredential(const Snapshot& snapshot, const std::string& serverName,
                                              const std::string& hostname, Time now) {
    std::vector<StoredCertificate> candidates = snapshot.allCertificates(Side::Identity);
    std::erase_if(candidates,
                  [](const StoredCertificate& stored) { return !stored.uses.contains(CertificateUse::TlsServer); });
    if (candidates.empty()) {
        return std::nullopt;
    }
    // An invalid certificate is the last resort: it tells the partner what is wrong, which a failed handshake does not.
    return credentialOf(*std::ranges::max_element(candidates, {}, [&](const StoredCertificate& stored) {
        const Certificate& certificate = stored.certificate;
        return std::tuple(!serverName.empty() && certificate.isForHost(serverName), isUsable(stored, snapshot, now),
                          certificate.isForHost(hostname), stored.addedAt);
    }));
}

Credential chooseTlsClientCredential(const Snapshot& snapshot, const MpId& identity, Time now) {
    const StoredCertificate* last = nullptr;
    for (const StoredCertificate& stored : snapshot.certificatesOf(Side::Identity, identity.text())) {
        if (stored.uses.contains(CertificateUse::TlsClient) && isUsable(stored, snapshot, now)) {
            last = &stored;
        }
    }
    if (!last) {
        throw Refusal(
            ProblemCode::NoCertificate,
            fmt::format("our identity {} has no valid certificate with the use tls-client (RzÜ 10.2); add one "
                        "with `marktbote cert add`",
                        identity.text()),
            Blame::Us);
    }
    return credentialOf(*last);
}

}  // namespace marktbote
