#include "crypto/wss/cipher.h"

#include <openssl/err.h>

#include "crypto/digest.h"
#include "crypto/openssl.h"

namespace marktbote::wss {
namespace {

using namespace openssl;
using Key = Owner<EVP_PKEY, EVP_PKEY_free>;
using CipherContext = Owner<EVP_CIPHER_CTX, EVP_CIPHER_CTX_free>;

constexpr std::size_t keySize = 16;
constexpr std::size_t wrappedSize = keySize + 8;
constexpr std::size_t ivSize = 12;
constexpr std::size_t tagSize = 16;

enum class Way { Decrypt, Encrypt };

/// Copying the curve from a key is much faster than building it from its name.
EVP_PKEY* keyOnCurve() {
    static const PrivateKey key = PrivateKey::generateBrainpool();
    return key.handle();
}

PrivateKey newEphemeralKey() {
    const Owner<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(
        require(EVP_PKEY_CTX_new(keyOnCurve(), nullptr), say("openssl.make-ec-key")));
    EVP_PKEY* key = nullptr;
    require(EVP_PKEY_keygen_init(context.get()) == 1 && EVP_PKEY_keygen(context.get(), &key) == 1,
            say("openssl.make-ec-key"));
    return PrivateKey(key);
}

/// OpenSSL refuses a point that is off the curve. The curve has no small subgroup, so only infinity is left to refuse.
Key readPoint(std::string_view point) {
    Key key(require(EVP_PKEY_new(), say("openssl.read-public-key")));
    require(EVP_PKEY_copy_parameters(key.get(), keyOnCurve()) == 1, say("openssl.read-public-key"));
    if (point.size() < 2 || EVP_PKEY_set1_encoded_public_key(key.get(), asBytes(point), point.size()) != 1) {
        ERR_clear_error();
        throw BadInput(say("wss.bad-ephemeral-key"));
    }
    return key;
}

std::string pointOf(const PrivateKey& key) {
    unsigned char* point = nullptr;
    const std::size_t size = EVP_PKEY_get1_encoded_public_key(key.handle(), &point);
    std::string copy(reinterpret_cast<const char*>(require(point, say("openssl.write-public-key"))), size);
    OPENSSL_free(point);
    return copy;
}

/// ConcatKDF (NIST SP 800-56A 5.8.1) needs one round, of which the leftmost bits are the key.
std::string deriveKey(const PrivateKey& own, EVP_PKEY* theirs, std::string_view otherInfo) {
    std::size_t size = 32;
    std::string secret(size, '\0');
    const Owner<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(
        require(EVP_PKEY_CTX_new(own.handle(), nullptr), say("openssl.agree-on-key")));
    const bool isAgreed = own.use([&](EVP_PKEY* /*key*/) {
        return EVP_PKEY_derive_init(context.get()) == 1 && EVP_PKEY_derive_set_peer_ex(context.get(), theirs, 0) == 1 &&
               EVP_PKEY_derive(context.get(), asWritable(secret), &size) == 1;
    });
    require(isAgreed, say("openssl.agree-on-key"));
    const std::string firstRound("\0\0\0\1", 4);
    return digest(Bytes(firstRound + secret + std::string(otherInfo)), DigestAlgorithm::Sha256).substr(0, keySize);
}

CipherContext start(const EVP_CIPHER* cipher, std::string_view key, std::string_view iv, Way way) {
    CipherContext context(require(EVP_CIPHER_CTX_new(), say("openssl.start-cipher")));
    require(EVP_CipherInit_ex(context.get(), cipher, nullptr, asBytes(key), iv.empty() ? nullptr : asBytes(iv),
                              way == Way::Encrypt ? 1 : 0) == 1,
            say("openssl.start-cipher"));
    return context;
}

/// Empty if it does not unwrap.
std::string runKeyWrap(std::string_view input, std::string_view key, Way way) {
    const CipherContext context = start(EVP_aes_128_wrap(), key, "", way);
    std::string output(2 * wrappedSize, '\0');
    int size = 0;
    const bool isDone = EVP_CipherUpdate(context.get(), asWritable(output), &size, asBytes(input), sizeOf(input)) == 1;
    ERR_clear_error();
    return isDone && size > 0 ? output.substr(0, static_cast<std::size_t>(size)) : "";
}

/// False if the tag does not hold.
bool runGcm(EVP_CIPHER_CTX* context, const Bytes& input, Spool& output) {
    std::string buffer;
    int size = 0;
    input.streamTo([&](std::string_view piece) {
        buffer.resize(piece.size());
        require(EVP_CipherUpdate(context, asWritable(buffer), &size, asBytes(piece), sizeOf(piece)) == 1,
                say("openssl.run-cipher"));
        output.write(buffer);
    });
    const bool isGood = EVP_CipherFinal_ex(context, asWritable(buffer), &size) == 1;
    ERR_clear_error();
    return isGood;
}

}  // namespace

std::string newContentKey() {
    return randomBytes(keySize);
}

WrappedKey wrapKey(std::string_view contentKey, const Certificate& recipient) {
    const PrivateKey ephemeral = newEphemeralKey();
    const std::string key = deriveKey(ephemeral, X509_get0_pubkey(recipient.handle()), "");
    WrappedKey result{.ephemeralPoint = pointOf(ephemeral), .wrapped = runKeyWrap(contentKey, key, Way::Encrypt)};
    require(result.wrapped.size() == wrappedSize, say("openssl.wrap-key"));
    return result;
}

std::string unwrapKey(const WrappedKey& key, const PrivateKey& own) {
    if (key.wrapped.size() != wrappedSize) {
        throw BadInput(say("wss.wrapped-key-size"));
    }
    const std::string agreed = deriveKey(own, readPoint(key.ephemeralPoint).get(), key.otherInfo);
    std::string contentKey = runKeyWrap(key.wrapped, agreed, Way::Decrypt);
    if (contentKey.size() != keySize) {
        throw BadInput(say("wss.key-does-not-unwrap"));
    }
    return contentKey;
}

Bytes encryptContent(const Bytes& plain, std::string_view contentKey, const SpoolSpace& space) {
    const std::string iv = randomBytes(ivSize);
    const CipherContext context = start(EVP_aes_128_gcm(), contentKey, iv, Way::Encrypt);
    Spool encrypted(space);
    encrypted.write(iv);
    std::string tag(tagSize, '\0');
    require(runGcm(context.get(), plain, encrypted) &&
                EVP_CIPHER_CTX_ctrl(context.get(), EVP_CTRL_AEAD_GET_TAG, sizeOf(tag), tag.data()) == 1,
            say("openssl.encrypt"));
    encrypted.write(tag);
    return encrypted.finish();
}

Bytes decryptContent(const Bytes& encrypted, std::string_view contentKey, const SpoolSpace& space) {
    if (encrypted.size() < ivSize + tagSize) {
        throw BadInput(say("wss.ciphertext-too-short"));
    }
    const CipherContext context = start(EVP_aes_128_gcm(), contentKey, encrypted.head(ivSize), Way::Decrypt);
    std::string tag = encrypted.tail(tagSize);
    require(EVP_CIPHER_CTX_ctrl(context.get(), EVP_CTRL_AEAD_SET_TAG, sizeOf(tag), tag.data()) == 1,
            say("openssl.decrypt"));
    Spool plain(space);
    if (!runGcm(context.get(), encrypted.slice(ivSize, encrypted.size() - ivSize - tagSize), plain)) {
        throw BadInput(say("wss.bad-tag"));
    }
    return plain.finish();
}

}  // namespace marktbote::wss
