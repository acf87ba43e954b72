// Writes SignedData (RFC 5652 section 5). OpenSSL's own writer copies and encodes each certificate again for every
// signature, so here it only gets the signed attributes to sign.
#pragma once

#include "base/bytes.h"
#include "crypto/pki/credential.h"
#include "market/algorithms.h"

namespace marktbote::cms {

/// A detached signature in DER, with the signer's certificate and chain. The key is RSA.
std::string sign(const Bytes& content, const Credential& signer, const Algorithms& algorithms, Time now);

}  // namespace marktbote::cms
