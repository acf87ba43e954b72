#include "crypto/hsm/key_keeper.h"

#include "crypto/digest.h"
#include "crypto/hsm/token_key.h"
#include "crypto/openssl.h"

namespace marktbote::hsm {

using namespace openssl;

KeyKeeper::KeyKeeper(std::optional<std::string> module, std::optional<std::string> pin)
    : tokens_(std::make_shared<Tokens>(std::move(module), std::move(pin))) {}

PrivateKey KeyKeeper::generate(KeyForm form, const std::optional<Uri>& token, const std::string& label) const {
    if (!token) {
        return form == KeyForm::Rsa3072 ? PrivateKey::generateRsa() : PrivateKey::generateBrainpool();
    }
    if (token->namesObject()) {
        throw BadInput(say("hsm.request-names-object"));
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
        adopted.requireReachable();
    } catch (const KeyMisnamed& failure) {
        throw BadInput(failure.phrase());
    }
    if (certificate.keyKind() == KeyKind::Rsa) {
        // A token that forbids raw RSA says so now, and not at the first file.
        adopted.signDigest(randomBytes(32), {});
    }
    return adopted;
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
