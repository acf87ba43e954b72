#include "crypto/digest.h"

#include <fmt/core.h>
#include <openssl/rand.h>

#include <algorithm>

#include "base/text.h"
#include "crypto/openssl.h"

namespace marktbote {

using namespace openssl;

namespace {

std::string computeDigest(const Bytes& bytes, DigestAlgorithm algorithm) {
    const Owner<EVP_MD_CTX, EVP_MD_CTX_free> context(require(EVP_MD_CTX_new(), say("openssl.start-digest")));
    require(EVP_DigestInit(context.get(), digestOf(algorithm)) == 1, say("openssl.start-digest"));
    bytes.streamTo([&](std::string_view piece) {
        require(EVP_DigestUpdate(context.get(), piece.data(), piece.size()) == 1, say("openssl.compute-digest"));
    });
    std::string result(static_cast<std::size_t>(EVP_MD_get_size(digestOf(algorithm))), '\0');
    require(EVP_DigestFinal(context.get(), asWritable(result), nullptr) == 1, say("openssl.finish-digest"));
    return result;
}

}  // namespace

std::string digest(const Bytes& bytes, DigestAlgorithm algorithm) {
    return bytes.derivedOnce(nameOf(algorithm), [&] { return computeDigest(bytes, algorithm); });
}

std::string sha256Hex(const Bytes& bytes) {
    return toHex(digest(bytes, DigestAlgorithm::Sha256));
}

std::string sha256Hex(std::string_view bytes) {
    return sha256Hex(Bytes(std::string(bytes)));
}

std::string hmacSha256(std::string_view key, const Bytes& bytes) {
    const Owner<EVP_MAC, EVP_MAC_free> hmac(
        require(EVP_MAC_fetch(nullptr, "HMAC", nullptr), say("openssl.start-hmac")));
    const Owner<EVP_MAC_CTX, EVP_MAC_CTX_free> context(require(EVP_MAC_CTX_new(hmac.get()), say("openssl.start-hmac")));
    std::string digestName = "SHA256";
    const std::array parameters{OSSL_PARAM_construct_utf8_string("digest", digestName.data(), 0),
                                OSSL_PARAM_construct_end()};
    require(EVP_MAC_init(context.get(), asBytes(key), key.size(), parameters.data()) == 1, say("openssl.start-hmac"));
    bytes.streamTo([&](std::string_view piece) {
        require(EVP_MAC_update(context.get(), asBytes(piece), piece.size()) == 1, say("openssl.compute-hmac"));
    });
    std::string result(SHA256_DIGEST_LENGTH, '\0');
    std::size_t written = 0;
    require(EVP_MAC_final(context.get(), asWritable(result), &written, result.size()) == 1, say("openssl.finish-hmac"));
    return result;
}

bool equalSecrets(std::string_view left, std::string_view right) {
    // Digests have one length, so the secret's own length does not show either.
    const std::string leftDigest = sha256Hex(left);
    const std::string rightDigest = sha256Hex(right);
    return CRYPTO_memcmp(leftDigest.data(), rightDigest.data(), leftDigest.size()) == 0;
}

std::string randomBytes(std::size_t count) {
    std::string bytes(count, '\0');
    require(RAND_bytes(asWritable(bytes), sizeOf(bytes)) == 1, say("openssl.get-random"));
    return bytes;
}

std::string newUuid(Time now) {
    const std::string time = fmt::format("{:012x}", now.time_since_epoch().count());
    const std::string random = toHex(randomBytes(9));
    return fmt::format("{}-{}-7{}-8{}-{}", time.substr(0, 8), time.substr(8), random.substr(0, 3), random.substr(3, 3),
                       random.substr(6));
}

Time timeOfUuid(std::string_view uuid) {
    const std::string digits = replaceAll(uuid, "-", "").substr(0, 12);
    return Time(Duration(parseUnsigned(digits, 16).value_or(0)));
}

std::string firstUuidAt(Time time) {
    const std::string digits = fmt::format("{:012x}", std::max<Duration::rep>(time.time_since_epoch().count(), 0));
    return fmt::format("{}-{}-0000-0000-000000000000", digits.substr(0, 8), digits.substr(8));
}

bool isUuid(std::string_view text) {
    constexpr std::string_view shape = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
    return std::ranges::equal(text, shape, [](char c, char wanted) {
        return wanted == '-' ? c == '-' : isDigit(c) || (c >= 'a' && c <= 'f');
    });
}

}  // namespace marktbote
