#include "base/base64.h"

#include <openssl/evp.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace marktbote {
namespace {

/// OpenSSL counts in int.
constexpr std::size_t bytesPerCall = std::size_t{3} * 64 * 1024;

void appendEncoded(std::string_view bytes, std::string& text) {
    for (std::size_t start = 0; start < bytes.size(); start += bytesPerCall) {
        const std::string_view block = bytes.substr(start, bytesPerCall);
        const std::size_t before = text.size();
        // With room for the NUL that OpenSSL adds.
        text.resize(before + (block.size() + 2) / 3 * 4 + 1);
        EVP_EncodeBlock(reinterpret_cast<unsigned char*>(&text[before]),
                        reinterpret_cast<const unsigned char*>(block.data()), static_cast<int>(block.size()));
        text.pop_back();
    }
}

/// Whole groups of four digits, without padding.
std::string decodeGroups(std::string_view digits) {
    std::string bytes(digits.size() / 4 * 3, '\0');
    const int size =
        EVP_DecodeBlock(reinterpret_cast<unsigned char*>(bytes.data()),
                        reinterpret_cast<const unsigned char*>(digits.data()), static_cast<int>(digits.size()));
    if (size != static_cast<int>(bytes.size())) {
        const auto stray = digits.find_first_not_of("ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/");
        throw BadInput(say("base.base64-character", {{"character", inQuotes(digits.substr(stray, 1))}}));
    }
    return bytes;
}

}  // namespace

std::string encodeBase64(std::string_view bytes) {
    std::string text;
    appendEncoded(bytes, text);
    return text;
}

std::string decodeBase64(std::string_view text) {
    std::string bytes;
    decodeBase64(Bytes(std::string(text)), [&](std::string_view piece) { bytes += piece; });
    return bytes;
}

std::string encodeBase64Url(std::string_view bytes) {
    std::string text = encodeBase64(bytes);
    std::ranges::replace(text, '+', '-');
    std::ranges::replace(text, '/', '_');
    std::erase(text, '=');
    return text;
}

std::optional<std::string> decodeBase64Url(std::string_view text) {
    const auto isOfAlphabet = [](char c) {
        return isAlphanumeric(c) || c == '-' || c == '_';
    };
    if (text.size() % 4 == 1 || !std::ranges::all_of(text, isOfAlphabet)) {
        return std::nullopt;
    }
    return decodeBase64(replaceAll(replaceAll(text, "-", "+"), "_", "/"));
}

void encodeBase64Lines(const Bytes& bytes, const Sink& sink) {
    constexpr std::size_t lineLength = 76;
    constexpr std::size_t blockSize = lineLength / 4 * 3 * 1024;
    std::string lines;
    for (std::uint64_t offset = 0; offset < bytes.size(); offset += blockSize) {
        const std::string text = encodeBase64(bytes.slice(offset, blockSize).text());
        lines.clear();
        for (std::size_t start = 0; start < text.size(); start += lineLength) {
            lines.append(text, start, lineLength);
            lines += "\r\n";
        }
        sink(lines);
    }
}

void decodeBase64(const Bytes& text, const Sink& sink) {
    Base64Decoder decoder;
    text.streamTo([&](std::string_view piece) { decoder.write(piece, sink); });
    decoder.finish(sink);
}

void Base64Decoder::write(std::string_view text, const Sink& sink) {
    while (!text.empty()) {
        const std::string_view block = text.substr(0, bytesPerCall);
        const std::string_view run = block.substr(0, block.find('='));
        digits_ += run;
        eraseCharacters(digits_, "\r\n \t");
        const std::size_t inGroups = digits_.size() / 4 * 4;
        sink(decodeGroups(std::string_view(digits_).substr(0, inGroups)));
        digits_.erase(0, inGroups);
        text.remove_prefix(run.size());
        // Some programs encode piece by piece, so the text may go on after its padding.
        if (text.starts_with('=')) {
            finish(sink);
            text.remove_prefix(1);
        }
    }
}

void Base64Decoder::finish(const Sink& sink) {
    if (digits_.empty()) {
        return;
    }
    const std::size_t size = digits_.size() - 1;
    digits_.resize(4, 'A');
    const std::string bytes = decodeGroups(digits_);
    digits_.clear();
    if (size == 0) {
        throw BadInput(say("base.base64-cut-short"));
    }
    sink(std::string_view(bytes).substr(0, size));
}

}  // namespace marktbote
