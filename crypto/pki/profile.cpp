#include "crypto/pki/profile.h"

#include "crypto/pki/revocations.h"
#include "crypto/policy.h"

namespace marktbote {
namespace {

using enum CertificateUse;

/// RzÜ 5.1, which 10.2 extends to TLS.
Findings checkIssuing(const Certificate& certificate) {
    Findings findings;
    if (certificate.isSelfIssued()) {
        findings.push_back({"self-signed", say("profile.self-signed")});
    } else if (certificate.isAuthority()) {
        findings.push_back({"ca-certificate", say("profile.ca-certificate")});
    }
    if (const CrlSource source{certificate, certificate.crlPoints()}; source.points.empty()) {
        findings.push_back({"no-crl", say("profile.no-crl")});
    } else if (source.urls().empty()) {
        findings.push_back({"no-http-crl", say("profile.no-http-crl")});
    }
    return findings;
}

void checkKey(const Certificate& certificate, Policy policy, ProfileReport& report) {
    if (const Ruling key = ruleOnKey(certificate, policy); key.allowance != Allowance::Allowed) {
        (key.allowance == Allowance::Forbidden ? report.refusals : report.warnings).push_back({"key", key.detail});
    }
    if (certificate.keyKind() == KeyKind::Ec) {
        report.warnings.push_back({"ec-key", say("profile.ec-key")});
    }
    if (certificate.hasPssOnlyKey()) {
        report.warnings.push_back({"pss-key", say("profile.pss-key")});
    }
}

Findings checkTlsPurposes(const Certificate& certificate, const std::set<CertificateUse>& uses) {
    Findings findings;
    if (uses.contains(TlsClient) && !certificate.mayBeTlsClient()) {
        findings.push_back({"key-usage", say("profile.not-for-tls-clients")});
    }
    if (uses.contains(TlsServer) && !certificate.mayBeTlsServer()) {
        findings.push_back({"key-usage", say("profile.not-for-tls-servers")});
    }
    return findings;
}

/// None of this keeps a connection from being made, so it is for the partner to insist on.
Findings checkTls(const Certificate& certificate, const std::set<CertificateUse>& uses) {
    Findings findings = checkIssuing(certificate);
    if (!certificate.isVersion3()) {
        findings.push_back({"version", say("profile.not-version-3")});
    }
    if (const auto count = certificate.hostNames().size(); count != 1) {
        findings.push_back({"host-name", say("profile.not-one-host-name", {{"count", count}})});
    }
    if (uses.contains(TlsServer) && certificate.keyKind() != KeyKind::Rsa) {
        findings.push_back({"tls-key", say("profile.tls-needs-rsa")});
    }
    return findings;
}

}  // namespace

void ProfileReport::add(const ProfileReport& more) {
    addOnce(refusals, more.refusals);
    addOnce(warnings, more.warnings);
    std::erase_if(warnings, [&](const Finding& warning) { return std::ranges::count(refusals, warning) > 0; });
}

ProfileReport checkProfile(const Certificate& certificate, Policy policy) {
    ProfileReport report;
    Findings& breaches = policy == Policy::Market ? report.refusals : report.warnings;
    breaches = checkIssuing(certificate);
    // RzÜ 5.3 wants ECDSA signatures accepted. Their certificates come from EC CAs, and nothing is encrypted to them.
    const bool verifiesOnly = certificate.keyKind() == KeyKind::Ec;
    if (!certificate.isSignedWithPss()) {
        (verifiesOnly ? report.warnings : breaches).push_back({"not-pss", say("profile.not-pss")});
    }
    if (!certificate.maySign() || !certificate.mayReceiveKeys()) {
        (verifiesOnly && certificate.maySign() ? report.warnings : breaches)
            .push_back({"key-usage", say("profile.not-combined")});
    }
    if (!certificate.namesOrganisation()) {
        breaches.push_back({"no-organisation", say("profile.no-organisation")});
    }
    if (const auto count = certificate.mailAddresses().size(); count > 1) {
        breaches.push_back({"mail-address", say("profile.several-mail-addresses", {{"count", count}})});
    }
    checkKey(certificate, policy, report);
    return report;
}

ProfileReport checkProfile(const Certificate& certificate, Policy policy, const std::set<CertificateUse>& uses) {
    ProfileReport report = securesFiles(uses) ? checkProfile(certificate, policy) : ProfileReport{};
    if (uses.contains(Email) && certificate.mailAddresses().empty()) {
        (policy == Policy::Market ? report.refusals : report.warnings)
            .push_back({"mail-address", say("profile.no-mail-address")});
    }
    if (uses.contains(Email) && !certificate.mayProtectMail()) {
        report.warnings.push_back({"not-for-mail", say("profile.not-for-mail")});
    }
    if (uses.contains(As2) && (uses.contains(Email) || uses.contains(Container) || securesTls(uses))) {
        report.warnings.push_back({"shared", say("profile.shared")});
    }
    if (securesTls(uses)) {
        report.add({checkTlsPurposes(certificate, uses), checkTls(certificate, uses)});
        constexpr int leastRsaBits = 2048;
        if (certificate.keyKind() == KeyKind::Rsa && certificate.keyBits() < leastRsaBits) {
            report.refusals.push_back({"key", say("profile.weak-tls-key", {{"key", certificate.sayKey()}})});
        }
    }
    return report;
}

bool securesFiles(const std::set<CertificateUse>& uses) {
    return uses.contains(As2) || uses.contains(Email) || uses.contains(Container) || uses.contains(Legacy);
}

bool securesTls(const std::set<CertificateUse>& uses) {
    return uses.contains(TlsServer) || uses.contains(TlsClient);
}

bool securesAs4(const std::set<CertificateUse>& uses) {
    return uses.contains(As4Sign) || uses.contains(As4Encrypt) || uses.contains(As4Tls);
}

}  // namespace marktbote
