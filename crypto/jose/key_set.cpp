#include "crypto/jose/key_set.h"

#include <Poco/JWT/Signer.h>
#include <nlohmann/json.hpp>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/param_build.h>
#include <openssl/pem.h>

#include <algorithm>
#include <mutex>
#include <sstream>

#include "base/base64.h"
#include "base/error.h"
#include "crypto/openssl.h"

namespace marktbote::jose {
namespace {

using namespace openssl;
using PublicKey = Owner<EVP_PKEY, EVP_PKEY_free>;
using ParameterBuilder = Owner<OSSL_PARAM_BLD, OSSL_PARAM_BLD_free>;

/// Some providers pad their numbers, which RFC 7518 forbids and which does no harm.
std::string bytesAt(const Json& jwk, const std::string& name) {
    std::string text = textAt(jwk, name);
    std::erase(text, '=');
    return decodeBase64Url(text).value_or("");
}

PublicKey buildKey(const char* type, const ParameterBuilder& builder) {
    const Owner<OSSL_PARAM, OSSL_PARAM_free> parameters(OSSL_PARAM_BLD_to_param(builder.get()));
    const Owner<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(EVP_PKEY_CTX_new_from_name(nullptr, type, nullptr));
    EVP_PKEY* key = nullptr;
    if (parameters && context && EVP_PKEY_fromdata_init(context.get()) == 1) {
        EVP_PKEY_fromdata(context.get(), &key, EVP_PKEY_PUBLIC_KEY, parameters.get());
    }
    return PublicKey(key);
}

PublicKey readRsaNumbers(const Json& jwk) {
    const auto numberAt = [&](const std::string& name) {
        const std::string bytes = bytesAt(jwk, name);
        return Owner<BIGNUM, BN_free>(BN_bin2bn(asBytes(bytes), sizeOf(bytes), nullptr));
    };
    const auto modulus = numberAt("n");
    const auto exponent = numberAt("e");
    const ParameterBuilder builder(OSSL_PARAM_BLD_new());
    // With the exponent 1, anybody could sign.
    const bool isRead = modulus && exponent && builder && BN_num_bits(exponent.get()) > 1 &&
                        OSSL_PARAM_BLD_push_BN(builder.get(), OSSL_PKEY_PARAM_RSA_N, modulus.get()) == 1 &&
                        OSSL_PARAM_BLD_push_BN(builder.get(), OSSL_PKEY_PARAM_RSA_E, exponent.get()) == 1;
    return isRead ? buildKey("RSA", builder) : nullptr;
}

PublicKey readCurvePoint(const Json& jwk) {
    const std::string curve = textAt(jwk, "crv");
    const std::size_t width = curve == "P-521" ? 66 : curve == "P-384" ? 48 : 32;
    std::string point = "\x04";
    for (const std::string& coordinate : {bytesAt(jwk, "x"), bytesAt(jwk, "y")}) {
        // Some providers drop the zeros at the start.
        point += std::string(width - std::min(width, coordinate.size()), '\0') + coordinate;
    }
    const ParameterBuilder builder(OSSL_PARAM_BLD_new());
    const bool isRead =
        builder && OSSL_PARAM_BLD_push_utf8_string(builder.get(), OSSL_PKEY_PARAM_GROUP_NAME, curve.c_str(), 0) == 1 &&
        OSSL_PARAM_BLD_push_octet_string(builder.get(), OSSL_PKEY_PARAM_PUB_KEY, point.data(), point.size()) == 1;
    return isRead ? buildKey("EC", builder) : nullptr;
}

/// The certificate is only a wrapper: what vouches for the key is the TLS connection to the provider.
PublicKey readKeyOfCertificate(const std::string& encoded) {
    try {
        const Owner<X509, X509_free> certificate(fromDer(decodeBase64(encoded), d2i_X509));
        return PublicKey(certificate ? X509_get_pubkey(certificate.get()) : nullptr);
    } catch (const BadInput&) {
        return nullptr;
    }
}

PublicKey readPublicKey(const Json& jwk) {
    const std::string type = textAt(jwk, "kty");
    if (type == "RSA" && jwk.contains("n")) {
        return readRsaNumbers(jwk);
    }
    if (type == "EC" && jwk.contains("x")) {
        return readCurvePoint(jwk);
    }
    const std::vector<std::string> chain = textsAt(jwk, "x5c");
    return chain.empty() ? nullptr : readKeyOfCertificate(chain.front());
}

/// Poco would verify ES256 with a key on any curve, and RS256 with one of any size.
std::vector<std::string> algorithmsFor(EVP_PKEY* key) {
    if (EVP_PKEY_is_a(key, "RSA") == 1 && EVP_PKEY_get_bits(key) >= 2048 && EVP_PKEY_get_bits(key) <= 8192) {
        return {"RS256", "RS384", "RS512", "PS256", "PS384", "PS512"};
    }
    const std::map<std::string, std::string> byCurve{
        {"prime256v1", "ES256"}, {"secp384r1", "ES384"}, {"secp521r1", "ES512"}};
    const auto found = byCurve.find(curveNameOf(key));
    return found == byCurve.end() ? std::vector<std::string>() : std::vector{found->second};
}

bool isForVerifying(const Json& jwk) {
    return (!jwk.contains("use") || textAt(jwk, "use") == "sig") &&
           (!jwk.contains("key_ops") || std::ranges::count(textsAt(jwk, "key_ops"), "verify") > 0);
}

/// Poco has no RSASSA-PSS.
bool holdsWithPss(const Jwt& token, EVP_PKEY* key) {
    const std::string digest = "SHA" + token.algorithm().substr(2);
    const Owner<EVP_MD_CTX, EVP_MD_CTX_free> context(require(EVP_MD_CTX_new(), say("openssl.verify")));
    EVP_PKEY_CTX* padding = nullptr;
    return EVP_DigestVerifyInit_ex(context.get(), &padding, digest.c_str(), nullptr, nullptr, key, nullptr) == 1 &&
           EVP_PKEY_CTX_set_rsa_padding(padding, RSA_PKCS1_PSS_PADDING) == 1 &&
           EVP_PKEY_CTX_set_rsa_pss_saltlen(padding, RSA_PSS_SALTLEN_DIGEST) == 1 &&
           EVP_DigestVerify(context.get(), asBytes(token.signature()), token.signature().size(),
                            asBytes(token.signedPart()), token.signedPart().size()) == 1;
}

}  // namespace

struct SigningKey::Material {
    explicit Material(PublicKey publicKey) : key(std::move(publicKey)) {
        // Poco sets OpenSSL up with its first key, and takes parts of it down with its last, under the feet of
        // every other thread. This one count is never given back, so the last key never comes.
        static std::once_flag isSetUp;
        std::call_once(isSetUp, Poco::Crypto::initializeCrypto);
        std::istringstream stream{publicPemOf(key.get())};
        if (EVP_PKEY_is_a(key.get(), "RSA") == 1) {
            rsa = new Poco::Crypto::RSAKey(&stream);
        } else {
            curve = new Poco::Crypto::ECKey(&stream);
        }
    }

    bool verifies(const Jwt& token) const {
        if (token.algorithm().starts_with("PS")) {
            return holdsWithPss(token, key.get());
        }
        // Poco would cut a signature of any length in two.
        const auto width = static_cast<std::size_t>(EVP_PKEY_get_bits(key.get()) + 7) / 8;
        if (token.signature().size() != (curve ? 2 * width : width)) {
            return false;
        }
        try {
            Poco::JWT::Signer signer;
            signer.setRSAKey(rsa).setECKey(curve).setAlgorithms({token.algorithm()});
            Poco::JWT::Token verified;
            return signer.tryVerify(token.text(), verified);
        } catch (const std::exception&) {
            // Poco's message may quote the whole token.
            return false;
        }
    }

    PublicKey key;
    /// One of the two is null.
    Poco::SharedPtr<Poco::Crypto::RSAKey> rsa;
    Poco::SharedPtr<Poco::Crypto::ECKey> curve;
};

std::optional<SigningKey> SigningKey::read(const Json& jwk) {
    PublicKey publicKey = isForVerifying(jwk) ? readPublicKey(jwk) : nullptr;
    SigningKey key;
    key.id_ = textAt(jwk, "kid");
    key.issuer_ = textAt(jwk, "issuer");
    key.algorithms_ = publicKey ? algorithmsFor(publicKey.get()) : std::vector<std::string>();
    if (const std::string only = textAt(jwk, "alg"); !only.empty()) {
        std::erase_if(key.algorithms_, [&](const std::string& algorithm) { return algorithm != only; });
    }
    try {
        key.material_ = key.algorithms_.empty() ? nullptr : std::make_shared<const Material>(std::move(publicKey));
    } catch (const Poco::Exception&) {
        // One broken key must not cost the others.
    }
    ERR_clear_error();
    return key.material_ ? std::optional(key) : std::nullopt;
}

bool SigningKey::hasSigned(const Jwt& token) const {
    const bool holds = std::ranges::count(algorithms_, token.algorithm()) > 0 && material_->verifies(token);
    ERR_clear_error();
    return holds;
}

std::vector<SigningKey> readKeySet(const Json& set) {
    constexpr std::size_t mostKeys = 100;
    const auto listed = set.find("keys");
    if (listed == set.end() || !listed->is_array() || listed->size() > mostKeys) {
        throw BadInput(say("jwt.not-key-set", {{"most", mostKeys}}));
    }
    std::vector<SigningKey> keys;
    for (const Json& jwk : *listed) {
        if (auto key = SigningKey::read(jwk)) {
            keys.push_back(std::move(*key));
        }
    }
    return keys;
}

}  // namespace marktbote::jose
