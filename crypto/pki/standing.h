// Whether a certificate can be relied on at a given time.
#pragma once

#include "crypto/pki/trust.h"
#include "market/problem.h"
#include "market/terms.h"

namespace marktbote {

enum class CertificateStatus { Good, NotYetValid, Expired, Revoked, Distrusted, RevocationUnknown };
constexpr auto namesOf(CertificateStatus /*tag*/) {
    return words("good", "not-yet-valid", "expired", "revoked", "distrusted", "revocation-unknown");
}

struct Standing {
    CertificateStatus status = CertificateStatus::Good;
    /// Completes "the certificate ...", unless the status is good and nothing had to be tolerated. The German starts
    /// with its verb as well, so it fits a main clause ("Das Zertifikat ..."), and no relative one.
    Phrase reason;
    /// Good only because the compatible policy does without a CA or a CRL.
    bool pinned = false;
    /// Distrusted for no other reason than that a CRL is out of reach.
    bool isCrlOutage = false;
    /// Its issuer's CRL was consulted.
    bool isRevocationChecked = false;
    /// Set while a CRL that it depends on is failing, and the last good one still counts.
    Phrase crlTrouble;
    std::optional<Time> revokedAt;

    bool isGood() const { return status == CertificateStatus::Good; }
    /// It may turn good with no more than a download.
    bool awaitsCrl() const { return isCrlOutage || status == CertificateStatus::RevocationUnknown; }
    /// For a partner's certificate that is not good.
    Blame blame() const;
    /// What the policy makes of it.
    Standing under(Policy policy) const;
};

Standing checkDates(const Certificate& certificate, Time at);

/// Of a certificate for which TrustStore has found this fault.
Standing untrustedStanding(const Phrase& fault, Policy policy);

/// The same in the SM-PKI, where no policy does without a chain.
Standing untrustedInSmPki(const Phrase& fault);

/// The dates, and the chain to an anchor. Revocation is left to the registry.
Standing checkStanding(const Certificate& certificate, const Certificates& chain, const TrustStore& trust,
                       Policy policy, Time at);

/// The moment of a certificate's life that is nearest to `now`, for checking the chain of one that is not valid now.
Time nearestValidTime(const Certificate& certificate, Time now);

}  // namespace marktbote
