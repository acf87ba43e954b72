#include "meter/telegram/meter_key.h"

#include <openssl/core_names.h>
#include <openssl/err.h>

#include "base/text.h"
#include "crypto/ecdsa.h"
#include "crypto/openssl.h"
#include "crypto/pki/import.h"
#include "crypto/pki/pem_text.h"
#include "crypto/pki/unwrap.h"

namespace marktbote::telegram {
namespace {

using namespace openssl;

constexpr const char* curveName = "prime192v1";
constexpr char uncompressedPoint = '\x04';

std::shared_ptr<EVP_MD> fetchRipemd() {
    return {require(EVP_MD_fetch(nullptr, "RIPEMD160", nullptr), say("telegram.no-ripemd")), EVP_MD_free};
}

std::string hashOf(std::string_view data, const EVP_MD* digest) {
    std::string hash(static_cast<std::size_t>(EVP_MD_get_size(digest)), '\0');
    require(EVP_Digest(data.data(), data.size(), asWritable(hash), nullptr, digest, nullptr) == 1,
            say("telegram.no-ripemd"));
    return hash;
}

std::string coordinateOf(EVP_PKEY* key, const char* name) {
    BIGNUM* number = nullptr;
    EVP_PKEY_get_bn_param(key, name, &number);
    const Owner<BIGNUM, BN_free> owned(require(number, say("telegram.bad-key")));
    std::string bytes(numberSize, '\0');
    BN_bn2binpad(number, asWritable(bytes), sizeOf(bytes));
    return bytes;
}

std::optional<Point> findBarePublicKey(std::string_view piece) {
    std::string der(piece);
    if (!looksLikeDer(piece)) {
        for (const PemBlock& block : findPemBlocks(piece)) {
            der = block.label == "PUBLIC KEY" ? block.der() : der;
        }
    }
    const Owner<EVP_PKEY, EVP_PKEY_free> key(fromDer(der, d2i_PUBKEY));
    ERR_clear_error();
    return key ? Point::of(key.get()) : Point::parse(piece);
}

}  // namespace

std::optional<Point> Point::parse(std::string_view text) {
    std::string digits = replaceAll(toLower(text), "0x", "");
    eraseCharacters(digits, " \t\r\n:,;");
    std::string bytes = fromHex(digits).value_or("");
    if (bytes.size() == 2 * numberSize + 1 && bytes.front() == uncompressedPoint) {
        bytes.erase(0, 1);
    }
    return bytes.size() == 2 * numberSize ? std::optional(Point{bytes}) : std::nullopt;
}

Point Point::of(EVP_PKEY* key) {
    if (const std::string curve = curveNameOf(key); curve != curveName) {
        throw BadInput(say("telegram.other-key", {{"kind", curve.empty() ? EVP_PKEY_get0_type_name(key) : curve}}));
    }
    return {coordinateOf(key, OSSL_PKEY_PARAM_EC_PUB_X) + coordinateOf(key, OSSL_PKEY_PARAM_EC_PUB_Y)};
}

std::string Point::hex() const {
    return toUpper(toHex(bytes));
}

Point readPoint(std::string_view file) {
    std::vector<std::string> pieces = unwrapFile(file);
    // The DER of so small a key is too short to be told from text by its look.
    pieces.emplace_back(file);
    for (const std::string& piece : pieces) {
        if (const auto point = findBarePublicKey(piece)) {
            return *point;
        }
    }
    if (holdsPrivateKey(file)) {
        return Point::of(readPrivateKey(file, "").handle());
    }
    try {
        return Point::of(X509_get0_pubkey(readCertificates(file).front().handle()));
    } catch (const BadInput& failure) {
        throw BadInput(say("telegram.no-key-in-file", {{"reason", withoutRemedy(failure.phrase())}}));
    }
}

PrivateKey generateMeterKey() {
    return PrivateKey::generateEc(curveName);
}

std::string signData(std::string_view data, const PrivateKey& key) {
    const std::string hash = hashOf(data, fetchRipemd().get());
    const Owner<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(
        require(EVP_PKEY_CTX_new(key.handle(), nullptr), say("openssl.sign")));
    auto size = static_cast<std::size_t>(EVP_PKEY_get_size(key.handle()));
    std::string der(size, '\0');
    require(EVP_PKEY_sign_init(context.get()) == 1 &&
                EVP_PKEY_sign(context.get(), asWritable(der), &size, asBytes(hash), hash.size()) == 1,
            say("openssl.sign"));
    return ecdsa::derToPlain(der.substr(0, size), numberSize);
}

Verifier::Verifier() : digest_(fetchRipemd()) {
    const Owner<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(
        require(EVP_PKEY_CTX_new_from_name(nullptr, "EC", nullptr), say("openssl.verify")));
    EVP_PKEY* curveAlone = nullptr;
    require(EVP_PKEY_paramgen_init(context.get()) == 1 && EVP_PKEY_CTX_set_group_name(context.get(), curveName) == 1 &&
                EVP_PKEY_paramgen(context.get(), &curveAlone) == 1,
            say("openssl.verify"));
    key_.reset(curveAlone, EVP_PKEY_free);
}

bool Verifier::accepts(const Point& point) {
    if (loaded_ != point) {
        const std::string encoded = uncompressedPoint + point.bytes;
        const bool isOnCurve = EVP_PKEY_set1_encoded_public_key(key_.get(), asBytes(encoded), encoded.size()) == 1;
        ERR_clear_error();
        loaded_ = isOnCurve ? std::optional(point) : std::nullopt;
    }
    return loaded_.has_value();
}

bool Verifier::holds(std::string_view data, std::string_view signature, const Point& point) {
    return accepts(point) && ecdsa::holds(ecdsa::plainToDer(signature), hashOf(data, digest_.get()), key_.get());
}

}  // namespace marktbote::telegram
