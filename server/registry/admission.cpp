#include "server/registry/admission.h"

#include <fmt/core.h>

#include "base/text.h"

namespace marktbote {
namespace {

using enum CertificateUse;

std::string joinDetails(const Findings& findings) {
    std::vector<std::string> details;
    for (const Finding& finding : findings) {
        details.push_back(finding.detail);
    }
    return join(details, ". Also, ");
}

void checkUses(const StoredCertificate& candidate, Findings& refusals) {
    const auto& uses = candidate.uses;
    if (uses.contains(As4Sign) || uses.contains(As4Encrypt) || uses.contains(As4Tls)) {
        refusals.push_back({"use", "this version has no AS4, and so takes no certificate for it"});
    }
    if (uses.contains(Legacy) && candidate.side == Side::Partner) {
        refusals.push_back({"use", "legacy marks a key of our own; a partner gets the policy compatible instead"});
    }
    if (uses.contains(Legacy) && (uses.contains(TlsServer) || uses.contains(TlsClient))) {
        refusals.push_back({"use", "a legacy key is open to padding attacks, and must not serve TLS as well"});
    }
}

/// Whoever can query a padding oracle can use the key, under whatever certificate it appears.
void checkLegacySeparation(const StoredCertificate& candidate, const Snapshot& snapshot, Findings& refusals) {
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

void checkForFiles(const StoredCertificate& candidate, const Snapshot& snapshot, Time now, ProfileReport& report) {
    const Certificate& certificate = candidate.certificate;
    const Partner* partner = candidate.side == Side::Partner ? snapshot.partner(candidate.party.text()) : nullptr;
    const Policy ownPolicy = candidate.uses.contains(Legacy) ? Policy::Compatible : Policy::Market;
    const Policy policy = partner ? partner->policy : ownPolicy;
    const ProfileReport profile = checkProfile(certificate, policy);
    addOnce(report.refusals, profile.refusals);
    addOnce(report.warnings, profile.warnings);
    if (const auto count = certificate.mailAddresses().size(); candidate.uses.contains(Email) && count != 1) {
        (policy == Policy::Market ? report.refusals : report.warnings)
            .push_back(
                {"mail-address",
                 fmt::format("the certificate names {} e-mail addresses, but for e-mail RzÜ 5.2 demands exactly one; "
                             "ask the CA for one that names the address of the route",
                             count)});
    }

    const Time whileValid =
        std::max(certificate.notBefore(), std::min(now, certificate.notAfter() - std::chrono::seconds(1)));
    const Standing standing = checkStanding(certificate, candidate.chain, snapshot.trust(), Policy::Market, whileValid);
    if (!standing.isGood()) {
        // Our own certificate is for our partners to trust, so its CA need not be among our anchors.
        Findings& findings = partner && policy == Policy::Market ? report.refusals : report.warnings;
        findings.push_back({"untrusted", "the certificate " + standing.reason});
    }
}

}  // namespace

CertificateRefused::CertificateRefused(Findings findings)
    : Error(joinDetails(findings)), findings_(std::move(findings)) {}

Findings admitCertificate(const StoredCertificate& candidate, const Snapshot& snapshot, Time now) {
    ProfileReport report;
    checkUses(candidate, report.refusals);
    if (candidate.side == Side::Identity) {
        checkLegacySeparation(candidate, snapshot, report.refusals);
    }
    if (const Standing dates = checkDates(candidate.certificate, now); !dates.isGood()) {
        Findings& findings = dates.status == CertificateStatus::Expired ? report.refusals : report.warnings;
        findings.push_back({std::string(nameOf(dates.status)), "the certificate " + dates.reason});
    }
    if (candidate.uses.contains(TlsClient) && !candidate.certificate.mayBeTlsClient()) {
        report.warnings.push_back({"key-usage",
                                   "the certificate is not for TLS clients, and partners will turn it down; ask the CA "
                                   "for one with clientAuth"});
    }
    if (securesFiles(candidate.uses)) {
        checkForFiles(candidate, snapshot, now, report);
    }
    if (!report.refusals.empty()) {
        throw CertificateRefused(report.refusals);
    }
    return report.warnings;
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
        throw CertificateRefused(refusals);
    }
}

}  // namespace marktbote
