// Base64 (RFC 4648). Decoding passes over white space, does without padding, and throws BadInput on anything else.
#pragma once

#include "base/bytes.h"

namespace marktbote {

std::string encodeBase64(std::string_view bytes);
std::string decodeBase64(std::string_view text);

/// For MIME: lines of 76 characters, each ending in CRLF.
void encodeBase64Lines(const Bytes& bytes, const Sink& sink);
void decodeBase64(const Bytes& text, const Sink& sink);

/// For text that comes piece by piece.
class Base64Decoder {
public:
    void write(std::string_view text, const Sink& sink);
    /// Throws if the text has ended in the middle of a byte.
    void finish();

private:
    std::uint32_t bits_ = 0;
    unsigned bitCount_ = 0;
    std::string bytes_;
};

}  // namespace marktbote
