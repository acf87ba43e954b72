#include "crypto/pki/credential.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#include "base/error.h"
#include "crypto/openssl.h"

namespace marktbote {
namespace {

using namespace openssl;
using KeyInfo = Owner<PKCS8_PRIV_KEY_INFO, PKCS8_PRIV_KEY_INFO_free>;

KeyInfo toKeyInfo(const EVP_PKEY* key) {
    return KeyInfo(require(EVP_PKEY2PKCS8(key), "encode a private key"));
}

}  // namespace

PrivateKey::PrivateKey(EVP_PKEY* owned) : handle_(owned, EVP_PKEY_free) {}

PrivateKey PrivateKey::fromDer(std::string_view der) {
    const KeyInfo info(openssl::fromDer(der, d2i_PKCS8_PRIV_KEY_INFO));
    EVP_PKEY* key = info ? EVP_PKCS82PKEY(info.get()) : nullptr;
    if (!key) {
        throw BadInput("the private key is damaged: " + takeError());
    }
    return PrivateKey(key);
}

std::string PrivateKey::der() const {
    return toDer(toKeyInfo(handle()).get(), i2d_PKCS8_PRIV_KEY_INFO);
}

std::string PrivateKey::pem() const {
    const Bio output = collectingBio();
    require(PEM_write_bio_PrivateKey(output.get(), handle(), nullptr, nullptr, 0, nullptr, nullptr) == 1,
            "write a private key");
    return std::string(contentOf(output.get()));
}

bool PrivateKey::belongsTo(const Certificate& certificate) const {
    const bool matches = X509_check_private_key(certificate.handle(), handle()) == 1;
    ERR_clear_error();
    return matches;
}

PrivateKey PrivateKey::forDecryption() const {
    if (EVP_PKEY_get_base_id(handle()) != EVP_PKEY_RSA_PSS) {
        return *this;
    }
    const KeyInfo info = toKeyInfo(handle());
    const unsigned char* numbers = nullptr;
    int size = 0;
    require(PKCS8_pkey_get0(nullptr, &numbers, &size, nullptr, info.get()) == 1, "relabel a private key");
    return PrivateKey(require(d2i_PrivateKey(EVP_PKEY_RSA, nullptr, &numbers, size), "relabel a private key"));
}

PrivateKey PrivateKey::generateRsa(unsigned bits) {
    return PrivateKey(
        openssl::require(EVP_PKEY_Q_keygen(nullptr, nullptr, "RSA", std::size_t{bits}), "make an RSA key"));
}

}  // namespace marktbote
