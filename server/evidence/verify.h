// Checks a bundle with nothing but the bundle and, if they are given, the CAs that the reader trusts.
#pragma once

#include "crypto/pki/certificate.h"
#include "server/evidence/bundle.h"

namespace marktbote::evidence {

struct Verification {
    Phrases proved;
    Phrases notProved;
    /// None if the bundle holds.
    Phrases faults;
    /// Roots of the bundle's own that the result rests on, where no anchor was given.
    Certificates takenOnTrust;
};

/// Throws BadInput for a file that is no bundle.
Verification verify(const Bytes& zip, const Certificates& anchors, const SpoolSpace& space);

}  // namespace marktbote::evidence
