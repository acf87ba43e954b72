// Writing an envelope: AuthEnvelopedData (RFC 5083) for GCM, EnvelopedData for CBC.
#pragma once

#include "base/spool.h"
#include "crypto/pki/certificate.h"
#include "market/algorithms.h"

namespace marktbote::cms {

/// DER with definite lengths, which every receiver reads, in bounded memory. The recipient's key must be RSA.
Bytes encrypt(const Bytes& content, const Certificate& recipient, const Algorithms& algorithms,
              const SpoolSpace& space);

/// For `encryptToAll`, from a certificate file. Throws BadInput that names the file, also if its key is not fit for
/// that.
Certificate readRecipient(const std::string& file);

/// For what the gateway keeps for itself: AES-256-GCM, with RSA-OAEP or ECDH and SHA-256 for each recipient.
Bytes encryptToAll(const Bytes& content, const Certificates& recipients, const SpoolSpace& space);

}  // namespace marktbote::cms
