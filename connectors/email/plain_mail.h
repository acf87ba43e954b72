// A mail for people to read: UTF-8 text, neither signed nor encrypted, with at most one file.
#pragma once

#include "crypto/mime/entity.h"
#include "market/payload.h"

namespace marktbote::email {

struct PlainMail {
    std::string messageId;
    std::string from;
    std::vector<std::string> to;
    std::string subject;
    std::string text;
    std::optional<NamedFile> gzipFile;
    Time date;
};

Bytes composeMail(const PlainMail& mail);

/// The headers that every mail of ours has.
mime::Headers mailHeaders(const PlainMail& mail);

}  // namespace marktbote::email
