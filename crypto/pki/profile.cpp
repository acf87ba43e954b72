#include "crypto/pki/profile.h"

#include <fmt/core.h>

#include "crypto/pki/revocations.h"
#include "crypto/policy.h"

namespace marktbote {
namespace {

using enum CertificateUse;

/// RzÜ 5.1, which 10.2 extends to TLS.
Findings checkIssuing(const Certificate& certificate) {
    Findings findings;
    if (certificate.isSelfIssued()) {
        findings.push_back(
            {"self-signed", "the certificate is self-signed, but RzÜ 5.1 demands one from a CA; get one there"});
    } else if (certificate.isAuthority()) {
        findings.push_back(
            {"ca-certificate",
             "this is a CA's own certificate, not a party's (RzÜ 5.1); add it with `marktbote trust add`"});
    }
    if (const CrlSource source{certificate, certificate.crlPoints()}; source.points.empty()) {
        findings.push_back(
            {"no-crl",
             "the certificate names no CRL distribution point (RzÜ 5.1 and 5.2); ask the CA for one that does"});
    } else if (source.urls().empty()) {
        findings.push_back(
            {"no-http-crl",
             "the certificate names no CRL that can be had over HTTP (RzÜ 5.1); ask the CA for one that does"});
    }
    return findings;
}

void checkKey(const Certificate& certificate, Policy policy, ProfileReport& report) {
    if (const Ruling key = ruleOnKey(certificate, policy); key.allowance != Allowance::Allowed) {
        (key.allowance == Allowance::Forbidden ? report.refusals : report.warnings).push_back({"key", key.detail});
    }
    if (certificate.keyKind() == KeyKind::Ec) {
        report.warnings.push_back(
            {"ec-key", "an EC certificate serves for receiving only (RzÜ 5.3); for sending, get an RSA one as well"});
    }
    if (certificate.hasPssOnlyKey()) {
        report.warnings.push_back(
            {"pss-key",
             "the key is labelled id-RSASSA-PSS, and many products cannot encrypt to it as RzÜ 5.2 "
             "demands; ask for an rsaEncryption key next time"});
    }
}

Findings checkTlsPurposes(const Certificate& certificate, const std::set<CertificateUse>& uses) {
    Findings findings;
    if (uses.contains(TlsClient) && !certificate.mayBeTlsClient()) {
        findings.push_back({"key-usage",
                            "the certificate is not for TLS clients, and will be turned down (RzÜ 10.2); ask the CA "
                            "for one with clientAuth, or leave that use out"});
    }
    if (uses.contains(TlsServer) && !certificate.mayBeTlsServer()) {
        findings.push_back({"key-usage",
                            "the certificate is not for TLS servers, and will be turned down (RzÜ 10.2); ask the CA "
                            "for one with serverAuth, or leave that use out"});
    }
    return findings;
}

/// None of this keeps a connection from being made, so it is for the partner to insist on.
Findings checkTls(const Certificate& certificate, const std::set<CertificateUse>& uses) {
    Findings findings = checkIssuing(certificate);
    if (!certificate.isVersion3()) {
        findings.push_back({"version", "the certificate is not X.509v3 (RzÜ 10.2); ask the CA for one that is"});
    }
    if (const auto count = certificate.hostNames().size(); count != 1) {
        findings.push_back(
            {"host-name", fmt::format("the certificate has {} domain names among its alternative names, but for "
                                      "REST RzÜ 10.2 demands exactly one; ask the CA for such a one",
                                      count)});
    }
    if (uses.contains(TlsServer) && certificate.keyKind() != KeyKind::Rsa) {
        findings.push_back(
            {"tls-key", "the suite that RzÜ 10.3 demands for TLS 1.2 needs an RSA key; get an RSA certificate"});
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
        (verifiesOnly ? report.warnings : breaches)
            .push_back(
                {"not-pss", "the CA did not sign the certificate with RSASSA-PSS (RzÜ 5.2); ask it for one that is"});
    }
    if (!certificate.maySign() || !certificate.mayReceiveKeys()) {
        (verifiesOnly && certificate.maySign() ? report.warnings : breaches)
            .push_back({"key-usage",
                        "the key usage must allow both signing and encryption (RzÜ 5.2); ask the CA for a combined "
                        "certificate"});
    }
    if (!certificate.namesOrganisation()) {
        breaches.push_back(
            {"no-organisation",
             "the subject has no O with the name of the company (RzÜ 5.2); ask the CA for a certificate that has"});
    }
    if (const auto count = certificate.mailAddresses().size(); count > 1) {
        breaches.push_back(
            {"mail-address",
             fmt::format(
                 "the certificate names {} e-mail addresses, but RzÜ 5.2 allows only one; ask the CA for one for each",
                 count)});
    }
    checkKey(certificate, policy, report);
    return report;
}

ProfileReport checkProfile(const Certificate& certificate, Policy policy, const std::set<CertificateUse>& uses) {
    ProfileReport report = securesFiles(uses) ? checkProfile(certificate, policy) : ProfileReport{};
    if (uses.contains(Email) && certificate.mailAddresses().empty()) {
        (policy == Policy::Market ? report.refusals : report.warnings)
            .push_back({"mail-address",
                        "the certificate has no e-mail address among its alternative names (RzÜ 5.2); ask the CA for "
                        "one that names the address of the route"});
    }
    if (uses.contains(Email) && !certificate.mayProtectMail()) {
        report.warnings.push_back({"not-for-mail",
                                   "its extended key usage lacks emailProtection, so other S/MIME software may turn it "
                                   "down (RzÜ 5.2); ask the CA for an S/MIME certificate"});
    }
    if (uses.contains(As2) && (uses.contains(Email) || uses.contains(Container) || securesTls(uses))) {
        report.warnings.push_back(
            {"shared", "RzÜ 7.2 wants an AS2 certificate used for nothing else; get a second one for the other uses"});
    }
    if (securesTls(uses)) {
        report.add({checkTlsPurposes(certificate, uses), checkTls(certificate, uses)});
        constexpr int leastRsaBits = 2048;
        if (certificate.keyKind() == KeyKind::Rsa && certificate.keyBits() < leastRsaBits) {
            report.refusals.push_back(
                {"key", fmt::format("{} is too weak for TLS (RzÜ 10.3); get a certificate with 3072 bits",
                                    certificate.describeKey())});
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
