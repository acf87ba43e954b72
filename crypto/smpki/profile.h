// The certificate profiles of the SM-PKI: BSI TR-03109-4 annex A, with the curves of TR-03116-3.
#pragma once

#include "crypto/pki/profile.h"
#include "market/identifiers.h"

namespace marktbote::smpki {

/// For a certificate of any role. A wrong key usage or curve is a refusal, and any other departure a warning.
ProfileReport checkProfile(const Certificate& certificate);

/// The above, and whether it is this party's for exactly these uses.
ProfileReport checkProfile(const Certificate& certificate, const MpId& party, const std::set<CertificateUse>& uses);

}  // namespace marktbote::smpki
