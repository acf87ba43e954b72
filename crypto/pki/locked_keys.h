// Private keys that may be under a password, also with the RC2 and DES that older Windows and Java write.
// Failures throw BadInput.
#pragma once

#include "crypto/pki/credential.h"

namespace marktbote {

bool isPkcs12(std::string_view der);
Credential readPkcs12(std::string_view der, const std::string& password);
/// One PEM block, in the strict form.
PrivateKey decryptPemKey(const std::string& pem, const std::string& password);

}  // namespace marktbote
