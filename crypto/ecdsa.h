// The two forms of an ECDSA signature. OpenSSL has r and s in DER; XML, PKCS#11 and the BSI put them side by side.
#pragma once

#include <openssl/types.h>

#include <string>
#include <string_view>

namespace marktbote::ecdsa {

std::string plainToDer(std::string_view plain);
/// `width` is the size of each number, in bytes.
std::string derToPlain(std::string_view der, int width);

bool holds(std::string_view der, std::string_view hash, EVP_PKEY* publicKey);

}  // namespace marktbote::ecdsa
