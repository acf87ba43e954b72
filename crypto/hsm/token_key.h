// A key in a token, in the form of an OpenSSL key, so that CMS and TLS use it like any other.
//
// OpenSSL 3.0 has no provider for PKCS#11, so this goes through its older method tables. The token does the bare RSA,
// ECDSA or ECDH, and OpenSSL all padding. That gives OAEP with SHA-256 on tokens that only know it with SHA-1, and
// the same constant-time unpadding as for a key in memory.
#pragma once

#include "crypto/hsm/tokens.h"

namespace marktbote::hsm {

/// Does not ask the token. Throws BadInput for a public key that is neither RSA nor EC.
PrivateKey makeTokenKey(std::shared_ptr<Tokens> tokens, const Uri& uri, std::string_view publicKeyInfo);

}  // namespace marktbote::hsm
