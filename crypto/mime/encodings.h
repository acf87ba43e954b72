// The ways in which MIME spells text that is not plain ASCII.
#pragma once

#include "base/bytes.h"
#include "crypto/mime/headers.h"

namespace marktbote::mime {

/// The file name in Content-Disposition, or else in Content-Type, as UTF-8; empty if there is none. It may have come
/// in RFC 2047 words, RFC 2231 pieces or Latin-1. It is the sender's text, and never to be used as a path.
std::string readFileName(const Headers& headers);

/// The value of a Content-Disposition field.
std::string describeAttachment(std::string_view fileName);

/// For a Subject: ASCII as it is, anything else in RFC 2047 words.
std::string encodeHeaderText(std::string_view text);

/// The reverse, as UTF-8.
std::string decodeHeaderText(const std::string& text);

/// The bare addresses in a From or To field, in lower case: a display name must not count (RzÜ 6.1).
std::vector<std::string> readAddresses(const std::string& field);

void decodeQuotedPrintable(const Bytes& text, const Sink& sink);

}  // namespace marktbote::mime
