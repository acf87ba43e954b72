// Whether a certificate may be added to the registry.
#pragma once

#include "server/registry/snapshot.h"

namespace marktbote {

class CertificateRefused : public Error {
public:
    explicit CertificateRefused(Findings findings);

    const Findings& findings() const { return findings_; }

private:
    Findings findings_;
};

/// Returns the warnings, or throws CertificateRefused with every reason at once. A successor that is not valid yet
/// passes.
Findings admitCertificate(const StoredCertificate& candidate, const Snapshot& snapshot, Time now);

void admitAnchor(const Certificate& candidate, Time now);

}  // namespace marktbote
