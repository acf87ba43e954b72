#include "crypto/hsm/key_keeper.h"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/rsa.h>

#include "base/text.h"
#include "crypto/digest.h"
#include "crypto/hsm/token_key.h"
#include "crypto/openssl.h"

namespace marktbote::hsm {
namespace {

using namespace openssl;

bool isSignatureOver(const std::string& hash, const std::string& signature, const Certificate& certificate) {
    const Owner<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(
        require(EVP_PKEY_CTX_new(X509_get0_pubkey(certificate.handle()), nullptr), "check a key"));
    const bool holds =
        EVP_PKEY_verify_init(context.get()) == 1 &&
        (certificate.keyKind() == KeyKind::Ec ||
         EVP_PKEY_CTX_set_rsa_padding(context.get(), RSA_PKCS1_PSS_PADDING) == 1) &&
        EVP_PKEY_CTX_set_signature_md(context.get(), digestOf(DigestAlgorithm::Sha256)) == 1 &&
        EVP_PKEY_verify(context.get(), asBytes(signature), signature.size(), asBytes(hash), hash.size()) == 1;
    ERR_clear_error();
    return holds;
}

std::string agreeOn(EVP_PKEY* own, EVP_PKEY* other) {
    const Owner<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(require(EVP_PKEY_CTX_new(own, nullptr), "check a key"));
    std::string secret(static_cast<std::size_t>(EVP_PKEY_get_size(own)), '\0');
    std::size_t size = secret.size();
    const bool isDone = EVP_PKEY_derive_init(context.get()) == 1 &&
                        EVP_PKEY_derive_set_peer(context.get(), other) == 1 &&
                        EVP_PKEY_derive(context.get(), asWritable(secret), &size) == 1;
    ERR_clear_error();
    return secret.substr(0, isDone ? size : 0);
}

/// By what the certificate is for, since a token may allow its key nothing else.
bool isKeyOf(const Certificate& certificate, const PrivateKey& key) {
    if (certificate.keyKind() == KeyKind::Rsa || certificate.maySign()) {
        const std::string hash = digest(Bytes(randomBytes(32)), DigestAlgorithm::Sha256);
        return isSignatureOver(hash, key.signDigest(hash, {}), certificate);
    }
    EVP_PKEY* publicKey = X509_get0_pubkey(certificate.handle());
    const Owner<EVP_PKEY_CTX, EVP_PKEY_CTX_free> maker(require(EVP_PKEY_CTX_new(publicKey, nullptr), "check a key"));
    EVP_PKEY* made = nullptr;
    require(EVP_PKEY_keygen_init(maker.get()) == 1 && EVP_PKEY_keygen(maker.get(), &made) == 1, "check a key");
    const PrivateKey other(made);
    const std::string expected = agreeOn(other.handle(), publicKey);
    return !expected.empty() && key.use([&](EVP_PKEY* own) { return agreeOn(own, other.handle()) == expected; });
}

}  // namespace

KeyKeeper::KeyKeeper(std::optional<std::string> module, std::optional<std::string> pin)
    : tokens_(std::make_shared<Tokens>(std::move(module), std::move(pin))) {}

PrivateKey KeyKeeper::generate(KeyForm form, const std::optional<Uri>& token, const std::string& label) const {
    if (!token) {
        return form == KeyForm::Rsa3072 ? PrivateKey::generateRsa() : PrivateKey::generateBrainpool();
    }
    if (token->namesObject()) {
        throw BadInput("a request gets new keys, so the URI must name a token alone, as in pkcs11:token=mako");
    }
    const std::string id = randomBytes(8);
    return makeTokenKey(tokens_, token->withObject(label, id), tokens_->generate(*token, form, label, id));
}

PrivateKey KeyKeeper::refer(const Uri& key, const Certificate& certificate) const {
    return makeTokenKey(tokens_, key, toDer(X509_get_X509_PUBKEY(certificate.handle()), i2d_X509_PUBKEY));
}

PrivateKey KeyKeeper::adopt(const Uri& key, const Certificate& certificate) const {
    PrivateKey adopted = refer(key, certificate);
    try {
        if (isKeyOf(certificate, adopted)) {
            return adopted;
        }
    } catch (const TokenAway& failure) {
        throw BadInput(failure.what());
    } catch (const Unavailable&) {
        // Its answer has the size of another key's.
    }
    throw BadInput(fmt::format("{} is not the key of {}", printable(key.shown()), certificate.describe()));
}

std::string KeyKeeper::toStored(const PrivateKey& key) {
    return key.external() ? key.external()->secretLocation() + '\n' + key.publicKeyInfo() : key.der();
}

PrivateKey KeyKeeper::fromStored(std::string_view stored) const {
    if (!isUri(stored)) {
        return PrivateKey::fromDer(stored);
    }
    const auto end = stored.find('\n');
    return makeTokenKey(tokens_, Uri(stored.substr(0, end)), stored.substr(end + 1));
}

}  // namespace marktbote::hsm
