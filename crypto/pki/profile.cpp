#include "crypto/pki/profile.h"

#include <fmt/core.h>

#include "crypto/policy.h"

namespace marktbote {

Standing checkDates(const Certificate& certificate, Time at) {
    if (at > certificate.notAfter()) {
        return {CertificateStatus::Expired, fmt::format("expired at {}; its holder must provide a successor (RzÜ 5.5)",
                                                        formatTime(certificate.notAfter()))};
    }
    if (at < certificate.notBefore()) {
        return {CertificateStatus::NotYetValid, "is not valid before " + formatTime(certificate.notBefore())};
    }
    return {};
}

Standing checkStanding(const Certificate& certificate, const Certificates& chain, const TrustStore& trust,
                       Policy policy, Time at) {
    if (Standing dates = checkDates(certificate, at); !dates.isGood()) {
        return dates;
    }
    const auto fault = trust.findChainFault(certificate, chain, at);
    if (!fault) {
        return {};
    }
    if (policy == Policy::Compatible) {
        return {.pinned = true};
    }
    return {CertificateStatus::Distrusted,
            fmt::format("does not lead to a trusted CA (RzÜ 5.1): {}; add the CA with `marktbote trust add`, and any "
                        "intermediate CA together with the certificate",
                        *fault)};
}

ProfileReport checkProfile(const Certificate& certificate, Policy policy) {
    ProfileReport report;
    Findings& breaches = policy == Policy::Market ? report.refusals : report.warnings;
    if (certificate.isSelfIssued()) {
        breaches.push_back({"self-signed", "the certificate is self-signed, but RzÜ 5.1 demands one from a CA"});
    } else if (certificate.isAuthority()) {
        breaches.push_back({"ca-certificate", "this is a CA's own certificate; add it with `marktbote trust add`"});
    }
    if (!certificate.isSignedWithPss()) {
        breaches.push_back(
            {"not-pss", "the CA did not sign the certificate with RSASSA-PSS (RzÜ 5.2); ask it for one that is"});
    }
    if (!certificate.hasCrlDistributionPoint()) {
        breaches.push_back(
            {"no-crl", "the certificate names no CRL distribution point (RzÜ 5.2); ask the CA for one that does"});
    }
    if (!certificate.maySign() || !certificate.mayReceiveKeys()) {
        breaches.push_back(
            {"key-usage",
             "the key usage must allow both signing and encryption (RzÜ 5.2); ask the CA for a combined certificate"});
    }
    if (const Ruling key = ruleOnKey(certificate, policy); key.allowance != Allowance::Allowed) {
        (key.allowance == Allowance::Forbidden ? report.refusals : report.warnings).push_back({"key", key.detail});
    }
    if (certificate.keyKind() == KeyKind::Ec) {
        report.warnings.push_back(
            {"ec-key", "an EC certificate serves for receiving only; sending needs an RSA one (RzÜ 5.3)"});
    }
    if (certificate.hasPssOnlyKey()) {
        report.warnings.push_back({"pss-key",
                                   "the key is labelled id-RSASSA-PSS, and many products cannot encrypt to it; ask for "
                                   "an rsaEncryption key next time"});
    }
    return report;
}

}  // namespace marktbote
