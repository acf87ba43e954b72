#include "connectors/as2/mic.h"

#include <fmt/core.h>

#include "base/base64.h"
#include "base/error.h"
#include "base/text.h"
#include "crypto/container/seal.h"
#include "crypto/digest.h"

namespace marktbote::as2 {

std::optional<DigestAlgorithm> parseMicAlgorithm(std::string_view name) {
    std::string word = toLower(name);
    std::erase_if(word, [](char c) { return !isAlphanumeric(c); });
    if (word.starts_with("rsa")) {
        word.erase(0, 3);
    }
    if (word.starts_with("sha2") && word.size() == std::string_view("sha2256").size()) {
        word.erase(3, 1);
    }
    return parseName<DigestAlgorithm>(word);
}

MicAlgorithm chooseMicAlgorithm(std::string_view dispositionOptions, DigestAlgorithm signatureDigest) {
    // "signed-receipt-protocol=required, pkcs7-signature; signed-receipt-micalg=required, sha-256, sha-512"
    const auto options = mime::ParameterisedValue::parse(fmt::format(";{}", dispositionOptions));
    std::optional<MicAlgorithm> firstKnown;
    for (const std::string& word : split(options.parameter("signed-receipt-micalg"), ',')) {
        const std::string spelling = mime::unquote(word);
        const auto digest = mime::isToken(spelling) ? parseMicAlgorithm(spelling) : std::nullopt;
        if (digest == signatureDigest) {
            return {signatureDigest, spelling};
        }
        if (digest && !firstKnown) {
            firstKnown = MicAlgorithm{*digest, spelling};
        }
    }
    return firstKnown.value_or(MicAlgorithm{signatureDigest, micalgOf(signatureDigest)});
}

std::string computeMic(const Bytes& signedPart, const MicAlgorithm& algorithm) {
    return fmt::format("{}, {}", encodeBase64(digest(signedPart, algorithm.digest)), algorithm.spelling);
}

std::optional<Phrase> findMicFault(std::string_view value, const Bytes& signedPart) {
    const std::vector<std::string> pieces = split(value, ',');
    if (pieces.front().empty()) {
        return say("as2.no-mic");
    }
    std::string stated;
    try {
        stated = decodeBase64(mime::unquote(pieces.front()));
    } catch (const BadInput&) {
        return say("as2.mic-not-base64", {{"mic", inQuotes(value)}});
    }
    // The length tells the algorithm, however its name is spelt, or if it is left out.
    constexpr std::array<std::pair<std::size_t, DigestAlgorithm>, 3> lengths{
        {{32, DigestAlgorithm::Sha256}, {48, DigestAlgorithm::Sha384}, {64, DigestAlgorithm::Sha512}}};
    for (const auto& [length, algorithm] : lengths) {
        if (stated.size() != length) {
            continue;
        }
        const std::string expected = digest(signedPart, algorithm);
        if (stated == expected) {
            return std::nullopt;
        }
        return say("as2.other-mic", {{"mic", inQuotes(value)}, {"expected", encodeBase64(expected)}});
    }
    return say("as2.weak-mic", {{"mic", inQuotes(value)}});
}

}  // namespace marktbote::as2
