// A certificate's place in the SM-PKI, as the API and `cert check` show it.
#pragma once

#include "base/json.h"
#include "crypto/pki/certificate.h"

namespace marktbote {

Json describeInSmPki(const Certificate& certificate);

}  // namespace marktbote
