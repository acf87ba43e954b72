#include "server/trust/admission.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/pki/names.h"
#include "server/trust/smpki/rules.h"

namespace marktbote {
namespace {

using enum CertificateUse;

void checkUses(const StoredCertificate& candidate, Findings& refusals) {
    const auto& uses = candidate.uses;
    if (uses.contains(Legacy) && candidate.side == Side::Partner) {
        refusals.push_back({"use", "legacy marks a key of our own; a partner gets the policy compatible instead"});
    }
    if (uses.contains(Legacy) && (uses.contains(TlsServer) || uses.contains(TlsClient))) {
        refusals.push_back({"use", "a legacy key is open to padding attacks, and must not serve TLS as well"});
    }
}

/// Whoever can query a padding oracle can use the key, under whatever certificate it appears.
void checkLegacySeparation(const StoredCertificate& candidate, const TrustSnapshot& snapshot, Findings& refusals) {
    for (const StoredCertificate& other : snapshot.allCertificates(Side::Identity)) {
        if (other.certificate.hasSameKeyAs(candidate.certificate) &&
            other.uses.contains(Legacy) != candidate.uses.contains(Legacy)) {
            addOnce(refusals,
                    Finding{"use", fmt::format("{} has the same key {} the use legacy; a legacy key must be a key "
                                               "of its own, which market partners are never given",
                                               other.party.text(), other.uses.contains(Legacy) ? "with" : "without")});
        }
    }
}

void checkTrust(const StoredCertificate& candidate, const TrustSnapshot& snapshot, Policy policy, Time now,
                ProfileReport& report) {
    const TrustPath path =
        snapshot.trust().findPath(candidate.certificate, candidate.chain, nearestValidTime(candidate.certificate, now));
    if (path.fault && (securesFiles(candidate.uses) || candidate.side == Side::Partner)) {
        // Our own certificate is for our partners to trust, so its CA need not be among our anchors.
        const bool isNeeded =
            candidate.side == Side::Partner && policy == Policy::Market && securesFiles(candidate.uses);
        (isNeeded ? report.refusals : report.warnings)
            .push_back({"untrusted", "the certificate " + untrustedStanding(*path.fault, Policy::Market).reason});
    }
    for (std::size_t index = 1; index + 1 < path.certificates.size(); ++index) {
        if (const Certificate& authority = path.certificates[index]; authority.crlPoints().empty()) {
            report.warnings.push_back(
                {"ca-without-crl",
                 fmt::format(
                     "the CA {} names no CRL for itself, so its revocation may go unseen (RzÜ 5.2); tell the CA",
                     inQuotes(authority.subject()))});
        }
    }
    const Standing standing = snapshot.revocationOf(candidate);
    if (!standing.isGood()) {
        (standing.revokedAt ? report.refusals : report.warnings)
            .push_back({std::string(nameOf(standing.status)), "the certificate " + standing.reason});
    } else if (!standing.crlTrouble.empty()) {
        report.warnings.push_back({"crl-failing", standing.crlTrouble});
    }
}

/// Those of the certificate's holder, on the channels that know their partners in this way.
std::vector<std::string> addressesOf(const StoredCertificate& stored, const TrustSnapshot& snapshot, KnownBy knownBy) {
    std::vector<std::string> addresses;
    if (stored.side == Side::Partner) {
        for (const Route& route : snapshot.partner(stored.party.text())->routes) {
            if (knownByOn(route.channel) == knownBy) {
                addresses.push_back(toLower(route.address));
            }
        }
    } else if (knownBy == KnownBy::MailAddress) {
        std::ranges::transform(snapshot.identity(stored.party.text())->addresses, std::back_inserter(addresses),
                               [](const MailAddress& own) { return toLower(own.email); });
    }
    return addresses;
}

/// Nothing is said while the party has no address on the channel, since either may be set up first.
bool haveNoneInCommon(const std::vector<std::string>& one, const std::vector<std::string>& other) {
    return !one.empty() && !other.empty() && std::ranges::find_first_of(one, other) == one.end();
}

void checkAddresses(const StoredCertificate& candidate, const TrustSnapshot& snapshot, Findings& warnings) {
    const std::vector<std::string> named = candidate.certificate.mailAddresses();
    if (candidate.uses.contains(Email) &&
        haveNoneInCommon(named, addressesOf(candidate, snapshot, KnownBy::MailAddress))) {
        warnings.push_back(
            {"other-address", fmt::format("the certificate serves {} alone (RzÜ 5.2), which is not an address of {}; "
                                          "add that address, or get the right certificate",
                                          inQuotes(named.front()), candidate.party.text())});
    }
    const Partner* partner = candidate.side == Side::Partner && securesTls(candidate.uses)
                                 ? snapshot.partner(candidate.party.text())
                                 : nullptr;
    if (partner &&
        std::ranges::none_of(
            partner->routes,
            [&](const Route& route) { return tlsNamesOf(route) == TlsNames::of(candidate.certificate); }) &&
        !addressesOf(candidate, snapshot, KnownBy::TlsNames).empty()) {
        warnings.push_back({"tls-names",
                            "no REST route of the partner has its issuer and subject (RzÜ 10.2); set them with "
                            "`marktbote partner add --tls-certificate`"});
    }
}

/// The REST form does not bring the S/MIME certificate, but says whose it will be.
void checkAgainstSteckbrief(const StoredCertificate& candidate, const Partner& partner, ProfileReport& report) {
    const NamePattern* expected = nullptr;
    for (const Route& route : partner.routes) {
        if (fits(candidate.certificate, route.expectedSmime)) {
            return;
        }
        expected = route.expectedSmime.subject.empty() ? expected : &route.expectedSmime;
    }
    if (!expected || !candidate.uses.contains(Container)) {
        return;
    }
    // It may be meant for a route such as SFTP, which has the same use, and whose Steckbrief names no certificate.
    const bool mayBeForOtherRoute = std::ranges::any_of(partner.routes, [](const Route& route) {
        return useFor(route.channel) == Container && knownByOn(route.channel) != KnownBy::TlsNames;
    });
    (mayBeForOtherRoute ? report.warnings : report.refusals)
        .push_back(
            {"steckbrief",
             fmt::format(
                 R"(the REST Steckbrief names the subject "{}", the issuer "{}" and the address "{}", and this )"
                 "certificate has other ones; ask the partner for the right certificate, or for a new Steckbrief",
                 printable(expected->subject), printable(expected->issuer), printable(expected->alternativeName))});
}

/// Warns if it clashes with another certificate of ours, or with that of another partner.
void compareWithOthers(const StoredCertificate& candidate, const TrustSnapshot& snapshot, Time now,
                       Findings& warnings) {
    const bool isOwnTls = candidate.side == Side::Identity && securesTls(candidate.uses);
    for (const StoredCertificate& other : snapshot.allCertificates(candidate.side)) {
        const bool isSameParty = other.party == candidate.party;
        if (!isSameParty && other.certificate == candidate.certificate && candidate.uses.contains(As2) &&
            haveNoneInCommon(addressesOf(candidate, snapshot, KnownBy::ClaimedMpId),
                             addressesOf(other, snapshot, KnownBy::ClaimedMpId))) {
            addOnce(warnings, Finding{"shared",
                                      "a partner at another AS2 URL has this certificate too, but RzÜ 7.2 wants one "
                                      "for each URL; make sure that it is the right one"});
        }
        if (!isOwnTls || !securesTls(other.uses) || other.certificate.notAfter() < now) {
            continue;
        }
        const bool hasSameNames = TlsNames::of(other.certificate) == TlsNames::of(candidate.certificate);
        if (isSameParty && !hasSameNames) {
            addOnce(
                warnings,
                Finding{"tls-names",
                        "its issuer or subject differs from that of another TLS certificate of this identity, but for "
                        "REST RzÜ 10.2 wants the same in client, server and renewal; give partners the new names"});
        } else if (!isSameParty && hasSameNames) {
            addOnce(warnings,
                    Finding{"tls-names", fmt::format("{} has the same issuer and subject, but for REST RzÜ 10.2 gives "
                                                     "such a pair to one MP-ID; get a certificate for each",
                                                     other.party.text())});
        }
    }
}

}  // namespace

Findings sayOf(const Certificate& certificate, Findings findings) {
    for (Finding& finding : findings) {
        finding.detail = fmt::format("{}: {}", certificate.describe(), finding.detail);
    }
    return findings;
}

std::string joinDetails(const Findings& findings) {
    std::vector<std::string> details;
    for (const Finding& finding : findings) {
        details.push_back(finding.detail);
    }
    return join(details, ". Also, ");
}

AskedUses::AskedUses(std::string_view list)
    : named_(list == "auto" ? std::set<CertificateUse>{} : db::parseUses(list)) {}

std::set<CertificateUse> AskedUses::of(const Certificate& certificate, bool isOneOfSeveral) const {
    if (!smpki::pkiOf(certificate)) {
        return named_.empty() ? std::set{As2} : named_;
    }
    const CertificateUse own = smpki::useOf(certificate).value_or(As4Sign);
    return named_.empty() || (isOneOfSeveral && named_.contains(own) && !securesFiles(named_) && !securesTls(named_))
               ? std::set{own}
               : named_;
}

CertificateRefused::CertificateRefused(ProfileReport report)
    : Error(joinDetails(report.refusals)), report_(std::make_shared<ProfileReport>(std::move(report))) {}

ProfileReport examineCertificate(const StoredCertificate& candidate, const TrustSnapshot& snapshot, Time now) {
    const Partner* partner = candidate.side == Side::Partner ? snapshot.partner(candidate.party.text()) : nullptr;
    const Policy ownPolicy = candidate.uses.contains(Legacy) ? Policy::Compatible : Policy::Market;
    const Policy policy = partner ? partner->policy : ownPolicy;
    ProfileReport report;
    if (const Standing dates = checkDates(candidate.certificate, now); dates.status == CertificateStatus::Expired) {
        report.refusals.push_back({"expired", "the certificate " + dates.reason});
    } else if (!dates.isGood()) {
        report.warnings.push_back(
            {"not-yet-valid",
             fmt::format("the certificate {}; as a successor it is used from then on (RzÜ 5.5)", dates.reason)});
    }
    if (securesAs4(candidate.uses) || smpki::pkiOf(candidate.certificate)) {
        report.add(examineParticipant(candidate, snapshot, now));
        return report;
    }
    checkUses(candidate, report.refusals);
    if (candidate.side == Side::Identity) {
        checkLegacySeparation(candidate, snapshot, report.refusals);
    }
    report.add(checkProfile(candidate.certificate, policy, candidate.uses));
    checkTrust(candidate, snapshot, policy, now, report);
    if (partner) {
        checkAgainstSteckbrief(candidate, *partner, report);
    }
    checkAddresses(candidate, snapshot, report.warnings);
    compareWithOthers(candidate, snapshot, now, report.warnings);
    return report;
}

void admitAnchor(const Certificate& candidate, Time now) {
    Findings refusals;
    if (!candidate.isAuthority()) {
        refusals.push_back({"not-a-ca", fmt::format("{} is not a CA's certificate; add that of its issuer, {}",
                                                    candidate.describe(), inQuotes(candidate.issuer()))});
    }
    if (candidate.notAfter() < now) {
        refusals.push_back(
            {"expired", fmt::format("{} expired at {}", candidate.describe(), formatTime(candidate.notAfter()))});
    }
    if (!refusals.empty()) {
        throw CertificateRefused({refusals});
    }
}

}  // namespace marktbote
