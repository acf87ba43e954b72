#include "crypto/ecdsa.h"

#include <openssl/ec.h>
#include <openssl/err.h>

#include "crypto/openssl.h"

namespace marktbote::ecdsa {

using namespace openssl;
using Pair = Owner<ECDSA_SIG, ECDSA_SIG_free>;

std::string plainToDer(std::string_view plain) {
    const int half = sizeOf(plain) / 2;
    const Pair pair(require(ECDSA_SIG_new(), say("openssl.read-signature")));
    require(ECDSA_SIG_set0(pair.get(), BN_bin2bn(asBytes(plain), half, nullptr),
                           BN_bin2bn(asBytes(plain) + half, sizeOf(plain) - half, nullptr)) == 1,
            say("openssl.read-signature"));
    return toDer(pair.get(), i2d_ECDSA_SIG);
}

std::string derToPlain(std::string_view der, int width) {
    const Pair pair(require(fromDer(der, d2i_ECDSA_SIG), say("openssl.write-signature")));
    std::string plain(2 * static_cast<std::size_t>(width), '\0');
    require(BN_bn2binpad(ECDSA_SIG_get0_r(pair.get()), asWritable(plain), width) == width &&
                BN_bn2binpad(ECDSA_SIG_get0_s(pair.get()), asWritable(plain) + width, width) == width,
            say("openssl.write-signature"));
    return plain;
}

bool holds(std::string_view der, std::string_view hash, EVP_PKEY* publicKey) {
    const Owner<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(
        require(EVP_PKEY_CTX_new(publicKey, nullptr), say("openssl.verify")));
    const bool isGood = EVP_PKEY_verify_init(context.get()) == 1 &&
                        EVP_PKEY_verify(context.get(), asBytes(der), der.size(), asBytes(hash), hash.size()) == 1;
    ERR_clear_error();
    return isGood;
}

}  // namespace marktbote::ecdsa
