// Whether a certificate may be added to the registry.
#pragma once

#include "server/registry/snapshot.h"

namespace marktbote {

class CertificateRefused : public Error {
public:
    explicit CertificateRefused(ProfileReport report);

    const ProfileReport& report() const { return *report_; }

private:
    /// Shared, so that copying cannot throw.
    std::shared_ptr<const ProfileReport> report_;
};

/// Every finding at once. A successor that is not valid yet passes.
ProfileReport examineCertificate(const StoredCertificate& candidate, const Snapshot& snapshot, Time now);

/// Returns the warnings, or throws CertificateRefused.
Findings admitCertificate(const StoredCertificate& candidate, const Snapshot& snapshot, Time now);

void admitAnchor(const Certificate& candidate, Time now);

}  // namespace marktbote
