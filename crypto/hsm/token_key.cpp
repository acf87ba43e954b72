#include "crypto/hsm/token_key.h"

#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/rsa.h>

#include <utility>

#include "crypto/ecdsa.h"
#include "crypto/openssl.h"

// The method tables are deprecated, and are the only way in OpenSSL 3.0 short of a provider of our own.
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

namespace marktbote::hsm {
namespace {

using namespace openssl;

Phrase cannotUseKey() {
    return say("openssl.use-token-key");
}

/// No exception may pass through OpenSSL, and CMS hides a failed decryption on purpose. So the token's failure waits
/// here until the call into OpenSSL has returned.
thread_local std::optional<Phrase> pendingFailure;

class TokenKey final : public ExternalKey {
public:
    TokenKey(std::shared_ptr<Tokens> tokens, KeyPlace place) : tokens_(std::move(tokens)), place_(std::move(place)) {}

    std::string location() const override { return place_.uri.shown(); }
    std::string secretLocation() const override { return place_.uri.text(); }
    std::optional<Phrase> takeFailure() const override { return std::exchange(pendingFailure, std::nullopt); }

    void requireReachable() const override {
        tokens_->withKey(place_, [](const Session& /*session*/, CK_OBJECT_HANDLE /*key*/) { return ""; });
    }

    /// Empty if it has failed.
    std::string ask(const Tokens::KeyWork& work) const noexcept {
        // The token's library may use OpenSSL too, and TLS takes any error in the queue for its own.
        ERR_set_mark();
        std::string result;
        try {
            result = tokens_->withKey(place_, work);
        } catch (const std::exception& failure) {
            pendingFailure = phraseOf(failure);
        }
        ERR_pop_to_mark();
        return result;
    }

private:
    std::shared_ptr<Tokens> tokens_;
    KeyPlace place_;
};

/// OpenSSL's key may outlive ours, in a TLS connection, so it holds a share of its own.
using Share = std::shared_ptr<const TokenKey>;

int shareIndex(int keyClass) {
    const auto release = [](void* /*key*/, void* share, CRYPTO_EX_DATA* /*all*/, int /*index*/, long /*number*/,
                            void* /*data*/) {
        delete static_cast<Share*>(share);
    };
    const auto duplicate = [](CRYPTO_EX_DATA* /*to*/, const CRYPTO_EX_DATA* /*from*/, void** share, int /*index*/,
                              long /*number*/, void* /*data*/) {
        *share = *share ? new Share(*static_cast<Share*>(*share)) : nullptr;
        return 1;
    };
    static const int ofRsa = CRYPTO_get_ex_new_index(CRYPTO_EX_INDEX_RSA, 0, nullptr, nullptr, duplicate, release);
    static const int ofEc = CRYPTO_get_ex_new_index(CRYPTO_EX_INDEX_EC_KEY, 0, nullptr, nullptr, duplicate, release);
    return keyClass == CRYPTO_EX_INDEX_RSA ? ofRsa : ofEc;
}

const TokenKey& keyBehind(const RSA* rsa) {
    return **static_cast<Share*>(RSA_get_ex_data(rsa, shareIndex(CRYPTO_EX_INDEX_RSA)));
}

const TokenKey& keyBehind(const EC_KEY* ec) {
    return **static_cast<Share*>(EC_KEY_get_ex_data(ec, shareIndex(CRYPTO_EX_INDEX_EC_KEY)));
}

std::string textOf(const unsigned char* bytes, int size) {
    return {bytes, bytes + size};
}

/// Some tokens drop leading zeros. Returns the size, or -1.
int copyAsNumber(const std::string& result, unsigned char* output, int size) {
    if (result.empty() || sizeOf(result) > size) {
        return -1;
    }
    std::copy_backward(result.begin(), result.end(), output + size);
    std::fill_n(output, size - sizeOf(result), 0);
    return size;
}

int signRsa(int size, const unsigned char* input, unsigned char* output, RSA* rsa, int padding) {
    if (padding != RSA_PKCS1_PADDING && padding != RSA_NO_PADDING) {
        return -1;
    }
    const std::string signature = keyBehind(rsa).ask([&](const Session& session, CK_OBJECT_HANDLE key) {
        return session.sign(key, padding == RSA_NO_PADDING ? CKM_RSA_X_509 : CKM_RSA_PKCS, textOf(input, size));
    });
    return copyAsNumber(signature, output, RSA_size(rsa));
}

/// A token would refuse any other, and its no must always mean a fault of ours.
bool isRsaCiphertext(const BIGNUM* number, const RSA* rsa) {
    const Owner<BIGNUM, BN_free> last(BN_dup(RSA_get0_n(rsa)));
    return number && last && BN_sub_word(last.get(), 1) == 1 && BN_cmp(number, BN_value_one()) > 0 &&
           BN_cmp(number, last.get()) < 0;
}

int decryptRsa(int size, const unsigned char* input, unsigned char* output, RSA* rsa, int padding) {
    const int width = RSA_size(rsa);
    const Owner<BIGNUM, BN_free> number(BN_bin2bn(input, size, nullptr));
    std::string block(static_cast<std::size_t>(width), '\0');
    if (!isRsaCiphertext(number.get(), rsa) || BN_bn2binpad(number.get(), asWritable(block), width) != width) {
        return -1;
    }
    const std::string raw =
        keyBehind(rsa).ask([&](const Session& session, CK_OBJECT_HANDLE key) { return session.decrypt(key, block); });
    if (padding == RSA_NO_PADDING) {
        return copyAsNumber(raw, output, width);
    }
    if (padding != RSA_PKCS1_PADDING || copyAsNumber(raw, asWritable(block), width) < 0) {
        return -1;
    }
    return RSA_padding_check_PKCS1_type_2(output, width, asBytes(block), width, width);
}

ECDSA_SIG* signEc(const unsigned char* digest, int size, const BIGNUM* /*inverse*/, const BIGNUM* /*r*/, EC_KEY* ec) {
    const int used = std::min(size, (EC_GROUP_order_bits(EC_KEY_get0_group(ec)) + 7) / 8);
    const std::string der = keyBehind(ec).ask([&](const Session& session, CK_OBJECT_HANDLE key) {
        return ecdsa::plainToDer(session.sign(key, CKM_ECDSA, textOf(digest, used)));
    });
    return der.empty() ? nullptr : fromDer(der, d2i_ECDSA_SIG);
}

int agreeEc(unsigned char** secret, std::size_t* size, const EC_POINT* theirs, const EC_KEY* ec) {
    const EC_GROUP* curve = EC_KEY_get0_group(ec);
    // Not every token checks the point, and one off the curve gives away bits of the key.
    if (EC_POINT_is_on_curve(curve, theirs, nullptr) != 1 || EC_POINT_is_at_infinity(curve, theirs) == 1) {
        return 0;
    }
    const int width = (EC_GROUP_get_degree(curve) + 7) / 8;
    std::string point(static_cast<std::size_t>(1 + 2 * width), '\0');
    EC_POINT_point2oct(curve, theirs, POINT_CONVERSION_UNCOMPRESSED, asWritable(point), point.size(), nullptr);
    const std::string agreed =
        keyBehind(ec).ask([&](const Session& session, CK_OBJECT_HANDLE key) { return session.agree(key, point); });
    std::string padded(static_cast<std::size_t>(width), '\0');
    if (copyAsNumber(agreed, asWritable(padded), width) < 0) {
        return 0;
    }
    *secret = static_cast<unsigned char*>(OPENSSL_memdup(padded.data(), padded.size()));
    *size = padded.size();
    return *secret ? 1 : 0;
}

const RSA_METHOD* makeRsaMethod() {
    RSA_METHOD* method = require(RSA_meth_dup(RSA_PKCS1_OpenSSL()), cannotUseKey());
    RSA_meth_set_priv_enc(method, signRsa);
    RSA_meth_set_priv_dec(method, decryptRsa);
    return method;
}

const EC_KEY_METHOD* makeEcMethod() {
    EC_KEY_METHOD* method = require(EC_KEY_METHOD_new(EC_KEY_OpenSSL()), cannotUseKey());
    int (*signAndEncode)(int, const unsigned char*, int, unsigned char*, unsigned*, const BIGNUM*, const BIGNUM*,
                         EC_KEY*) = nullptr;
    EC_KEY_METHOD_get_sign(method, &signAndEncode, nullptr, nullptr);
    EC_KEY_METHOD_set_sign(method, signAndEncode, nullptr, signEc);
    EC_KEY_METHOD_set_compute_key(method, agreeEc);
    return method;
}

/// A key that is labelled id-RSASSA-PSS loses the label, and so can decrypt as well.
void wrapRsa(EVP_PKEY* wrapper, const EVP_PKEY* publicKey, const Share& share) {
    static const RSA_METHOD* const method = makeRsaMethod();
    const std::unique_ptr<RSA, void (*)(RSA*)> rsa(
        require(RSAPublicKey_dup(EVP_PKEY_get0_RSA(publicKey)), cannotUseKey()), RSA_free);
    require(RSA_set_method(rsa.get(), method) == 1 &&
                RSA_set_ex_data(rsa.get(), shareIndex(CRYPTO_EX_INDEX_RSA), new Share(share)) == 1 &&
                EVP_PKEY_set1_RSA(wrapper, rsa.get()) == 1,
            cannotUseKey());
}

void wrapEc(EVP_PKEY* wrapper, const EVP_PKEY* publicKey, const Share& share) {
    static const EC_KEY_METHOD* const method = makeEcMethod();
    const std::unique_ptr<EC_KEY, void (*)(EC_KEY*)> ec(
        require(EC_KEY_dup(EVP_PKEY_get0_EC_KEY(publicKey)), cannotUseKey()), EC_KEY_free);
    require(EC_KEY_set_method(ec.get(), method) == 1 &&
                EC_KEY_set_ex_data(ec.get(), shareIndex(CRYPTO_EX_INDEX_EC_KEY), new Share(share)) == 1 &&
                EVP_PKEY_set1_EC_KEY(wrapper, ec.get()) == 1,
            cannotUseKey());
}

}  // namespace

PrivateKey makeTokenKey(std::shared_ptr<Tokens> tokens, const Uri& uri, std::string_view publicKeyInfo) {
    const Owner<EVP_PKEY, EVP_PKEY_free> publicKey(fromDer(publicKeyInfo, d2i_PUBKEY));
    const int type = publicKey ? EVP_PKEY_get_base_id(publicKey.get()) : EVP_PKEY_NONE;
    if (type != EVP_PKEY_RSA && type != EVP_PKEY_RSA_PSS && type != EVP_PKEY_EC) {
        ERR_clear_error();
        throw BadInput(say("hsm.unknown-key-type"));
    }
    const Share share = std::make_shared<const TokenKey>(std::move(tokens), KeyPlace{uri, std::string(publicKeyInfo)});
    Owner<EVP_PKEY, EVP_PKEY_free> wrapper(require(EVP_PKEY_new(), cannotUseKey()));
    (type == EVP_PKEY_EC ? wrapEc : wrapRsa)(wrapper.get(), publicKey.get(), share);
    return PrivateKey(wrapper.release(), share);
}

}  // namespace marktbote::hsm

#pragma GCC diagnostic pop
