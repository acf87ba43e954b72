#include "base/base64.h"

#include <array>

#include "base/error.h"
#include "base/text.h"

namespace marktbote {
namespace {

constexpr std::string_view alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
constexpr std::uint8_t notInAlphabet = 0xFF;

constexpr auto digitValues = [] {
    std::array<std::uint8_t, 256> table{};
    table.fill(notInAlphabet);
    for (std::size_t value = 0; value < alphabet.size(); ++value) {
        table[static_cast<unsigned char>(alphabet[value])] = static_cast<std::uint8_t>(value);
    }
    return table;
}();

void appendEncoded(std::string_view bytes, std::string& text) {
    const std::size_t before = text.size();
    text.append((bytes.size() + 2) / 3 * 4, '=');
    char* next = text.data() + before;
    std::uint32_t bits = 0;
    unsigned bitCount = 0;
    for (const char byte : bytes) {
        bits = bits << 8U | static_cast<unsigned char>(byte);
        for (bitCount += 8; bitCount >= 6;) {
            bitCount -= 6;
            *next++ = alphabet[bits >> bitCount & 0x3FU];
        }
    }
    if (bitCount > 0) {
        *next = alphabet[bits << (6 - bitCount) & 0x3FU];
    }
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

void encodeBase64Lines(const Bytes& bytes, const Sink& sink) {
    constexpr std::size_t bytesPerLine = 57;
    constexpr std::size_t blockSize = bytesPerLine * 1024;
    std::string text;
    for (std::uint64_t offset = 0; offset < bytes.size(); offset += blockSize) {
        const std::string block = bytes.slice(offset, blockSize).text();
        text.clear();
        for (std::size_t start = 0; start < block.size(); start += bytesPerLine) {
            appendEncoded(std::string_view(block).substr(start, bytesPerLine), text);
            text += "\r\n";
        }
        sink(text);
    }
}

void decodeBase64(const Bytes& text, const Sink& sink) {
    Base64Decoder decoder;
    text.streamTo([&](std::string_view piece) { decoder.write(piece, sink); });
    decoder.finish();
}

void Base64Decoder::write(std::string_view text, const Sink& sink) {
    bytes_.clear();
    for (const char c : text) {
        const std::uint8_t value = digitValues[static_cast<unsigned char>(c)];
        if (value != notInAlphabet) {
            bits_ = bits_ << 6U | value;
            bitCount_ += 6;
            if (bitCount_ >= 8) {
                bitCount_ -= 8;
                bytes_ += static_cast<char>(bits_ >> bitCount_);
            }
        } else if (c == '=') {
            finish();
        } else if (c != '\r' && c != '\n' && c != ' ' && c != '\t') {
            throw BadInput("the base64 text holds the character " + inQuotes({&c, 1}));
        }
    }
    sink(bytes_);
}

void Base64Decoder::finish() {
    if (bitCount_ == 6) {
        throw BadInput("the base64 text is cut short");
    }
    bitCount_ = 0;
}

}  // namespace marktbote
