#include "crypto/pki/credential.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/rsa.h>

#include "base/error.h"
#include "crypto/openssl.h"

namespace marktbote {
namespace {

using namespace openssl;
using KeyInfo = Owner<PKCS8_PRIV_KEY_INFO, PKCS8_PRIV_KEY_INFO_free>;

KeyInfo toKeyInfo(const EVP_PKEY* key) {
    return KeyInfo(require(EVP_PKEY2PKCS8(key), say("openssl.encode-private-key")));
}

}  // namespace

PrivateKey::PrivateKey(EVP_PKEY* owned, std::shared_ptr<const ExternalKey> external)
    : handle_(owned, EVP_PKEY_free), external_(std::move(external)) {}

PrivateKey PrivateKey::fromDer(std::string_view der) {
    const KeyInfo info(openssl::fromDer(der, d2i_PKCS8_PRIV_KEY_INFO));
    EVP_PKEY* key = info ? EVP_PKCS82PKEY(info.get()) : nullptr;
    if (!key) {
        throw BadInput(say("pki.damaged-key", {{"reason", takeError()}}));
    }
    return PrivateKey(key);
}

std::string PrivateKey::der() const {
    return toDer(toKeyInfo(handle()).get(), i2d_PKCS8_PRIV_KEY_INFO);
}

std::string PrivateKey::pem() const {
    const Bio output = collectingBio();
    require(PEM_write_bio_PrivateKey(output.get(), handle(), nullptr, nullptr, 0, nullptr, nullptr) == 1,
            say("openssl.write-private-key"));
    return std::string(contentOf(output.get()));
}

std::string PrivateKey::publicKeyInfo() const {
    return toDer(handle(), i2d_PUBKEY);
}

bool PrivateKey::use(const std::function<bool(EVP_PKEY*)>& call) const {
    if (!external_) {
        return call(handle());
    }
    // A TLS handshake may have left one behind.
    external_->takeFailure();
    const bool result = call(handle());
    if (const auto failure = external_->takeFailure()) {
        ERR_clear_error();
        throw TokenAway(*failure);
    }
    return result;
}

void PrivateKey::requireReachable() const {
    if (external_) {
        external_->requireReachable();
    }
}

std::string PrivateKey::signDigest(std::string_view hash, const Algorithms& algorithms) const {
    const bool isRsa = EVP_PKEY_get_base_id(handle()) != EVP_PKEY_EC;
    const bool isPss = isRsa && algorithms.signature == SignatureScheme::RsaPss;
    const Owner<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(
        require(EVP_PKEY_CTX_new(handle(), nullptr), say("openssl.sign")));
    require(EVP_PKEY_sign_init(context.get()) == 1, say("openssl.sign"));
    if (isRsa) {
        require(EVP_PKEY_CTX_set_rsa_padding(context.get(), isPss ? RSA_PKCS1_PSS_PADDING : RSA_PKCS1_PADDING) == 1,
                say("openssl.sign"));
    }
    require(EVP_PKEY_CTX_set_signature_md(context.get(), digestOf(algorithms.digest)) == 1, say("openssl.sign"));
    if (isPss) {
        require(EVP_PKEY_CTX_set_rsa_pss_saltlen(context.get(), RSA_PSS_SALTLEN_DIGEST) == 1, say("openssl.sign"));
    }
    auto size = static_cast<std::size_t>(EVP_PKEY_get_size(handle()));
    std::string signature(size, '\0');
    const bool isSigned = use([&](EVP_PKEY* /*key*/) {
        return EVP_PKEY_sign(context.get(), asWritable(signature), &size, asBytes(hash), hash.size()) == 1;
    });
    require(isSigned, say("openssl.sign"));
    signature.resize(size);
    return signature;
}

bool PrivateKey::belongsTo(const Certificate& certificate) const {
    if (external_) {
        // Whatever label the certificate gives the key.
        return publicKeyInfo().ends_with(certificate.publicKeyBytes()) &&
               certificate.keyBits() == EVP_PKEY_get_bits(handle());
    }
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
    require(PKCS8_pkey_get0(nullptr, &numbers, &size, nullptr, info.get()) == 1, say("openssl.relabel-private-key"));
    return PrivateKey(
        require(d2i_PrivateKey(EVP_PKEY_RSA, nullptr, &numbers, size), say("openssl.relabel-private-key")));
}

PrivateKey PrivateKey::generateRsa(unsigned bits) {
    return PrivateKey(
        openssl::require(EVP_PKEY_Q_keygen(nullptr, nullptr, "RSA", std::size_t{bits}), say("openssl.make-rsa-key")));
}

PrivateKey PrivateKey::generateBrainpool(unsigned bits) {
    return generateEc("brainpoolP" + std::to_string(bits) + "r1");
}

PrivateKey PrivateKey::generateEc(const std::string& curve) {
    return PrivateKey(
        openssl::require(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", curve.c_str()), say("openssl.make-ec-key")));
}

}  // namespace marktbote
