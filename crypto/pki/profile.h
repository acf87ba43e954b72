// What the rules ask of a certificate, as far as it can be seen in the certificate itself, its dates apart.
#pragma once

#include <set>

#include "crypto/pki/standing.h"

namespace marktbote {

/// Each finding names its rule and its remedy.
struct ProfileReport {
    Findings refusals;
    Findings warnings;

    void add(const ProfileReport& more);
};

/// For one that signs and encrypts files (RzÜ 5.1 to 5.3).
ProfileReport checkProfile(const Certificate& certificate, Policy policy);

/// The above where it applies, and what each use adds (RzÜ 5.2, 7.2 and 10.2).
ProfileReport checkProfile(const Certificate& certificate, Policy policy, const std::set<CertificateUse>& uses);

/// Whether any of these uses is about signing and encrypting files, as against TLS.
bool securesFiles(const std::set<CertificateUse>& uses);
bool securesTls(const std::set<CertificateUse>& uses);
/// The two above are about the RzÜ, and know nothing of these uses.
bool securesAs4(const std::set<CertificateUse>& uses);

}  // namespace marktbote
