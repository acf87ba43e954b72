// Certificates and keys out of PEM or DER, however an editor or a mail has treated the text. Failures throw BadInput.
//
// The gateway's readers also open zip files and mails. The libraries for that are too large for the adapter.
#pragma once

#include "crypto/pki/credential.h"

namespace marktbote::cls {

/// At least one.
Certificates certificatesIn(std::string_view file);

/// Without a password.
PrivateKey privateKeyIn(std::string_view file);

/// The SubjectPublicKeyInfo of a bare public key or of a certificate, on one of the curves of the home network.
std::string publicKeyIn(std::string_view file);

}  // namespace marktbote::cls
