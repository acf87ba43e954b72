// Base64 (RFC 4648). Decoding passes over white space, does without padding, and throws BadInput on anything else.
#pragma once

#include "base/bytes.h"

namespace marktbote {

std::string encodeBase64(std::string_view bytes);
std::string decodeBase64(std::string_view text);

/// For MIME: lines of 76 characters, each ending in CRLF.
void encodeBase64Lines(const Bytes& bytes, const Sink& sink);
void decodeBase64(const Bytes& text, const Sink& sink);

}  // namespace marktbote
