// The cryptography under XML Encryption 1.1, put together from OpenSSL since Debian's xmlsec has no ECDH-ES.
#pragma once

#include "base/spool.h"
#include "crypto/pki/credential.h"

namespace marktbote::wss {

/// A content key of 128 bits, under AES key wrap with what ECDH-ES and ConcatKDF with SHA-256 give.
struct WrappedKey {
    /// The sender's point on brainpoolP256r1, for this message alone.
    std::string ephemeralPoint;
    /// What else goes into the derivation.
    std::string otherInfo;
    std::string wrapped;
};

std::string newContentKey();
WrappedKey wrapKey(std::string_view contentKey, const Certificate& recipient);
/// Throws BadInput, or TokenAway.
std::string unwrapKey(const WrappedKey& key, const PrivateKey& own);

/// AES-128-GCM: 96 bits of IV, the ciphertext, and 128 bits of tag.
Bytes encryptContent(const Bytes& plain, std::string_view contentKey, const SpoolSpace& space);
/// Gives nothing away unless the tag holds. Throws BadInput.
Bytes decryptContent(const Bytes& encrypted, std::string_view contentKey, const SpoolSpace& space);

}  // namespace marktbote::wss
