// Whether a certificate may be added to the registry.
#pragma once

#include "server/trust/trust_snapshot.h"

namespace marktbote {

class CertificateRefused : public Error {
public:
    explicit CertificateRefused(ProfileReport report);

    const ProfileReport& report() const { return *report_; }

private:
    /// Shared, so that copying cannot throw.
    std::shared_ptr<const ProfileReport> report_;
};

/// The same findings, each beginning with the name of the certificate.
Findings sayOf(const Certificate& certificate, Findings findings);
/// As one text.
std::string joinDetails(const Findings& findings);

/// What a user has asked a certificate to be used for: a list with commas, or "auto".
class AskedUses {
public:
    /// Throws BadInput.
    explicit AskedUses(std::string_view list);

    /// One of the SM-PKI takes its own purpose, from "auto" or from a list for a whole package. Else "auto" is as2.
    std::set<CertificateUse> of(const Certificate& certificate, bool isOneOfSeveral) const;

private:
    std::set<CertificateUse> named_;
};

/// Every finding at once. A successor that is not valid yet passes.
ProfileReport examineCertificate(const StoredCertificate& candidate, const TrustSnapshot& snapshot, Time now);

void admitAnchor(const Certificate& candidate, Time now);

}  // namespace marktbote
