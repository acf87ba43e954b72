// What the rules ask of a certificate that signs and encrypts files (RzÜ 5.1 to 5.3). Revocation is not checked.
#pragma once

#include "crypto/pki/trust.h"
#include "market/problem.h"
#include "market/terms.h"

namespace marktbote {

enum class CertificateStatus { Good, NotYetValid, Expired, Distrusted };
constexpr auto namesOf(CertificateStatus /*tag*/) {
    return words("good", "not-yet-valid", "expired", "distrusted");
}

struct Standing {
    CertificateStatus status = CertificateStatus::Good;
    /// Completes "the certificate ...", unless the status is good.
    std::string reason;
    /// Good only because the compatible policy takes a certificate without a CA.
    bool pinned = false;

    bool isGood() const { return status == CertificateStatus::Good; }
};

Standing checkDates(const Certificate& certificate, Time at);

/// The dates, and the chain to an anchor.
Standing checkStanding(const Certificate& certificate, const Certificates& chain, const TrustStore& trust,
                       Policy policy, Time at);

struct ProfileReport {
    Findings refusals;
    Findings warnings;
};

/// Everything that can be seen in the certificate itself, dates apart.
ProfileReport checkProfile(const Certificate& certificate, Policy policy);

}  // namespace marktbote
