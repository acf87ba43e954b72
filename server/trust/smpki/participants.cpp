#include "server/trust/smpki/participants.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/smpki/profile.h"
#include "server/trust/smpki/rules.h"

namespace marktbote {
namespace {

/// Empty if there is nothing against it, chain and dates apart.
std::string findObjection(const StoredCertificate& shown) {
    if (!smpki::pkiOf(shown.certificate)) {
        return "is not from the SM-PKI (RzÜ for AS4 5.1); its holder must get one from a sub-CA";
    }
    if (smpki::isForOtherService(shown.certificate)) {
        return "is for another service than market communication (AS4 profile 2.3.4.5); its holder must use that of "
               "the class EMT.MAK";
    }
    const Findings refusals = smpki::checkProfile(shown.certificate, shown.party, shown.uses).refusals;
    return refusals.empty() ? ""
                            : fmt::format("is no {} certificate of {}: {}", nameOf(*shown.uses.begin()),
                                          shown.party.text(), refusals.front().detail);
}

/// Each message shows two certificates, mostly those of the message before.
std::string recallObjection(const StoredCertificate& shown, const TrustSnapshot& snapshot) {
    std::string key = shown.certificate.sha256() + shown.party.text();
    for (const CertificateUse use : shown.uses) {
        key += nameOf(use);
    }
    return snapshot.objections().obtain(std::move(key), [&] { return findObjection(shown); });
}

}  // namespace

StoredCertificate shownBy(const MpId& party, CertificateUse use, const Certificate& certificate, Certificates chain) {
    return {Side::Partner, party, certificate, std::move(chain), {use}};
}

Standing standingOfParticipant(const StoredCertificate& shown, const TrustSnapshot& snapshot, Time at) {
    std::string objection = recallObjection(shown, snapshot);
    return objection.empty() ? snapshot.standingOf(shown, at)
                             : Standing{CertificateStatus::Distrusted, std::move(objection)};
}

Standing meetParticipant(const StoredCertificate& shown, const TrustRegistry& registry, CrlKeeper& crls, Time now) {
    const auto snapshot = registry.current();
    Standing standing = standingOfParticipant(shown, *snapshot, now);
    if (!standing.awaitsCrl()) {
        return standing;
    }
    crls.meet(snapshot->pathOf(shown, now));
    return standingOfParticipant(shown, *registry.current(), now);
}

TlsParticipant meetTlsParticipant(const Certificates& shown, const TrustRegistry& registry, CrlKeeper& crls, Time now) {
    const auto party = shown.empty() ? std::nullopt : MpId::parse(smpki::attributeOf(shown.front(), "OU"));
    if (!party) {
        return {"", {CertificateStatus::Distrusted, "has no MP-ID as its OU (RzÜ for AS4 5.2)"}};
    }
    const StoredCertificate candidate =
        shownBy(*party, CertificateUse::As4Tls, shown.front(), {shown.begin() + 1, shown.end()});
    return {party->text(), meetParticipant(candidate, registry, crls, now)};
}

bool namesHost(const Certificate& certificate, const std::string& host) {
    const auto endpoint = parseUrl(smpki::endpointOf(certificate).value_or(""));
    return !host.empty() && (certificate.isForHost(host) || (endpoint && equalsIgnoringCase(endpoint->host, host)));
}

std::optional<Credential> chooseAs4ServerCredential(const TrustSnapshot& snapshot, const std::string& serverName,
                                                    Time now) {
    std::vector<StoredCertificate> own = snapshot.allCertificates(Side::Identity);
    std::erase_if(own, [](const StoredCertificate& each) { return !each.uses.contains(CertificateUse::As4Tls); });
    std::ranges::stable_partition(
        own, [&](const StoredCertificate& each) { return namesHost(each.certificate, serverName); });
    for (const StoredCertificate& each : own) {
        if (auto credential = chooseSmPkiCredential(snapshot, each.party, CertificateUse::As4Tls, now)) {
            return credential;
        }
    }
    return std::nullopt;
}

std::optional<std::string> currentEndpointOf(const MpId& partner, std::vector<StoredCertificate> found,
                                             const TrustSnapshot& snapshot, Time now) {
    std::ranges::copy(snapshot.certificatesOf(Side::Partner, partner.text()), std::back_inserter(found));
    std::erase_if(found, [&](const StoredCertificate& each) {
        return !securesAs4(each.uses) || !smpki::endpointOf(each.certificate) ||
               !snapshot.standingOf(each, now).isGood();
    });
    const auto newest = std::ranges::max_element(found, {}, [](const StoredCertificate& each) {
        return std::pair(ageOf(each.certificate), each.uses.contains(CertificateUse::As4Tls));
    });
    return newest == found.end() ? std::nullopt : smpki::endpointOf(newest->certificate);
}

}  // namespace marktbote
