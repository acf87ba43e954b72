#include "crypto/secret_box.h"

#include <openssl/err.h>

#include "crypto/digest.h"
#include "crypto/openssl.h"

namespace marktbote {
namespace {

using namespace openssl;
using CipherContext = Owner<EVP_CIPHER_CTX, EVP_CIPHER_CTX_free>;

constexpr char formatVersion = 1;
constexpr std::size_t nonceSize = 12;
constexpr std::size_t tagSize = 16;

CipherContext startCipher(std::string_view key, std::string_view nonce, std::string_view label, bool encrypting) {
    CipherContext context(require(EVP_CIPHER_CTX_new(), say("openssl.start-cipher")));
    const int direction = encrypting ? 1 : 0;
    int size = 0;
    require(EVP_CipherInit(context.get(), EVP_aes_256_gcm(), asBytes(key), asBytes(nonce), direction) == 1 &&
                EVP_CipherUpdate(context.get(), nullptr, &size, asBytes(label), sizeOf(label)) == 1,
            say("openssl.start-cipher"));
    return context;
}

std::optional<std::string> runCipher(const CipherContext& context, std::string_view input) {
    std::string output(input.size(), '\0');
    int size = 0;
    if (EVP_CipherUpdate(context.get(), asWritable(output), &size, asBytes(input), sizeOf(input)) != 1 ||
        EVP_CipherFinal_ex(context.get(), asWritable(output) + size, &size) != 1) {
        ERR_clear_error();
        return std::nullopt;
    }
    return output;
}

}  // namespace

SecretBox::SecretBox(std::string_view masterKey) : key_(hmacSha256(masterKey, Bytes("marktbote secret box 1"))) {}

std::string SecretBox::seal(std::string_view secret, std::string_view label) const {
    const std::string nonce = randomBytes(nonceSize);
    const CipherContext context = startCipher(key_, nonce, label, true);
    const auto ciphertext = runCipher(context, secret);
    std::string tag(tagSize, '\0');
    require(ciphertext && EVP_CIPHER_CTX_ctrl(context.get(), EVP_CTRL_AEAD_GET_TAG, tagSize, tag.data()) == 1,
            say("openssl.encrypt-private-key"));
    return formatVersion + nonce + ciphertext.value_or("") + tag;
}

std::optional<std::string> SecretBox::open(std::string_view sealed, std::string_view label) const {
    if (sealed.size() < 1 + nonceSize + tagSize || sealed.front() != formatVersion) {
        return std::nullopt;
    }
    sealed.remove_prefix(1);
    const CipherContext context = startCipher(key_, sealed.substr(0, nonceSize), label, false);
    std::string tag(sealed.substr(sealed.size() - tagSize));
    require(EVP_CIPHER_CTX_ctrl(context.get(), EVP_CTRL_AEAD_SET_TAG, tagSize, tag.data()) == 1,
            say("openssl.start-cipher"));
    return runCipher(context, sealed.substr(nonceSize, sealed.size() - nonceSize - tagSize));
}

}  // namespace marktbote
