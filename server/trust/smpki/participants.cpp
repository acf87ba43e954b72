#include "server/trust/smpki/participants.h"

#include "base/text.h"
#include "crypto/smpki/profile.h"
#include "server/trust/smpki/rules.h"

namespace marktbote {
namespace {

/// What is wrong with the certificate, other than its chain and its dates. Empty if nothing is.
Phrase findObjection(const StoredCertificate& shown) {
    if (!smpki::pkiOf(shown.certificate)) {
        return say("trust.not-from-sm-pki");
    }
    if (smpki::isForOtherService(shown.certificate)) {
        return say("trust.for-other-service");
    }
    const Findings refusals = smpki::checkProfile(shown.certificate, shown.party, shown.uses).refusals;
    return refusals.empty() ? Phrase()
                            : say("trust.not-for-use", {{"use", nameOf(*shown.uses.begin())},
                                                        {"holder", shown.party.text()},
                                                        {"reason", refusals.front().detail}});
}

/// Caches findObjection, since each message shows two certificates, and mostly the same as the message before.
Phrase recallObjection(const StoredCertificate& shown, const TrustSnapshot& snapshot) {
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
    Phrase objection = recallObjection(shown, snapshot);
    return objection.empty() ? snapshot.standingOf(shown, at)
                             : Standing{CertificateStatus::Distrusted, std::move(objection)};
}

Standing fetchStandingOf(const StoredCertificate& shown, const TrustRegistry& registry, CrlKeeper& crls, Time now) {
    const auto snapshot = registry.current();
    Standing standing = standingOfParticipant(shown, *snapshot, now);
    if (!standing.awaitsCrl()) {
        return standing;
    }
    crls.fetchForShown(snapshot->pathOf(shown, now));
    return standingOfParticipant(shown, *registry.current(), now);
}

TlsParticipant identifyTlsParticipant(const Certificates& shown, const TrustRegistry& registry, CrlKeeper& crls,
                                      Time now) {
    const auto party = shown.empty() ? std::nullopt : MpId::parse(smpki::attributeOf(shown.front(), "OU"));
    if (!party) {
        return {"", {CertificateStatus::Distrusted, say("trust.no-mp-id")}};
    }
    const StoredCertificate candidate =
        shownBy(*party, CertificateUse::As4Tls, shown.front(), {shown.begin() + 1, shown.end()});
    return {party->text(), fetchStandingOf(candidate, registry, crls, now)};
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
        return std::pair(issueOrderOf(each.certificate), each.uses.contains(CertificateUse::As4Tls));
    });
    return newest == found.end() ? std::nullopt : smpki::endpointOf(newest->certificate);
}

}  // namespace marktbote
