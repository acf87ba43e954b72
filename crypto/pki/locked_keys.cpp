#include "crypto/pki/locked_keys.h"

#include <openssl/decoder.h>
#include <openssl/err.h>
#include <openssl/pkcs12.h>
#include <openssl/provider.h>

#include <algorithm>

#include "base/error.h"
#include "crypto/openssl.h"

namespace marktbote {
namespace {

using namespace openssl;

/// While it exists, this thread alone has the old ciphers. Nothing that was made meanwhile may outlive it.
class OldCiphers {
public:
    OldCiphers()
        : library_(require(OSSL_LIB_CTX_new(), say("openssl.load-old-ciphers"))),
          current_(OSSL_PROVIDER_load(library_.get(), "default")),
          old_(OSSL_PROVIDER_load(library_.get(), "legacy")),
          before_(OSSL_LIB_CTX_set0_default(library_.get())) {
        ERR_clear_error();
    }
    OldCiphers(const OldCiphers&) = delete;
    OldCiphers& operator=(const OldCiphers&) = delete;
    ~OldCiphers() {
        OSSL_LIB_CTX_set0_default(before_);
        OPENSSL_thread_stop_ex(library_.get());
    }

private:
    Owner<OSSL_LIB_CTX, OSSL_LIB_CTX_free> library_;
    Owner<OSSL_PROVIDER, OSSL_PROVIDER_unload> current_;
    Owner<OSSL_PROVIDER, OSSL_PROVIDER_unload> old_;
    OSSL_LIB_CTX* before_;
};

/// The DER of the key, of its certificate, and of the others.
std::vector<std::string> decrypt(std::string_view der, const std::string& password) {
    const OldCiphers oldCiphers;
    const Owner<PKCS12, PKCS12_free> bundle(fromDer(der, d2i_PKCS12));
    EVP_PKEY* key = nullptr;
    X509* certificate = nullptr;
    STACK_OF(X509)* others = nullptr;
    if (PKCS12_parse(bundle.get(), password.c_str(), &key, &certificate, &others) != 1) {
        const unsigned long error = ERR_peek_error();
        const bool isMacWrong =
            ERR_GET_LIB(error) == ERR_LIB_PKCS12 && ERR_GET_REASON(error) == PKCS12_R_MAC_VERIFY_FAILURE;
        const Phrase reason = takeError();
        throw BadInput(isMacWrong ? say("pki.pkcs12-password") : say("pki.pkcs12-unreadable", {{"reason", reason}}));
    }
    const PrivateKey ownedKey(key);
    const Owner<X509, X509_free> ownedCertificate(certificate);
    const Certificates chain = CertificateStack::adopt(others);
    if (!key || !certificate) {
        throw BadInput(say("pki.pkcs12-incomplete"));
    }
    std::vector<std::string> parts{ownedKey.der(), toDer(certificate, i2d_X509)};
    std::ranges::transform(chain, std::back_inserter(parts), &Certificate::der);
    return parts;
}

std::string decryptToDer(const std::string& pem, const std::string& password) {
    const OldCiphers oldCiphers;
    // Not PEM_read_bio_PrivateKey, which in OpenSSL 3.0 leaks whenever it asks for a password.
    EVP_PKEY* key = nullptr;
    const Owner<OSSL_DECODER_CTX, OSSL_DECODER_CTX_free> decoder(
        require(OSSL_DECODER_CTX_new_for_pkey(&key, "PEM", nullptr, nullptr, EVP_PKEY_KEYPAIR, nullptr, nullptr),
                say("openssl.read-key")));
    require(OSSL_DECODER_CTX_set_passphrase(decoder.get(), asBytes(password), password.size()) == 1,
            say("openssl.read-key"));
    if (OSSL_DECODER_from_bio(decoder.get(), readingBio(pem).get()) == 1 && key) {
        return PrivateKey(key).der();
    }
    const Phrase reason = takeError();
    if (pem.find("ENCRYPTED") != std::string::npos) {
        throw BadInput(say("pki.key-password"));
    }
    throw BadInput(say("pki.damaged-key", {{"reason", reason}}));
}

}  // namespace

bool isPkcs12(std::string_view der) {
    const Owner<PKCS12, PKCS12_free> bundle(fromDer(der, d2i_PKCS12));
    ERR_clear_error();
    return bundle != nullptr;
}

Credential readPkcs12(std::string_view der, const std::string& password) {
    const std::vector<std::string> parts = decrypt(der, password);
    Credential credential{Certificate::fromDer(parts.at(1)), PrivateKey::fromDer(parts.at(0)), {}};
    std::transform(parts.begin() + 2, parts.end(), std::back_inserter(credential.chain), Certificate::fromDer);
    return credential;
}

PrivateKey decryptPemKey(const std::string& pem, const std::string& password) {
    return PrivateKey::fromDer(decryptToDer(pem, password));
}

}  // namespace marktbote
