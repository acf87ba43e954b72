#include "connectors/email/plain_mail.h"

#include <fmt/core.h>

#include "base/base64.h"
#include "base/text.h"
#include "crypto/mime/encodings.h"

namespace marktbote::email {
namespace {

/// Unlike base64, it leaves the text readable in a log or an archive.
Bytes toQuotedPrintable(std::string_view text) {
    constexpr std::size_t longestLine = 72;
    std::string encoded;
    for (const std::string& line : split(text, '\n')) {
        std::size_t lineStart = encoded.size();
        for (std::size_t index = 0; index < line.size(); ++index) {
            // Between words where that can be done, so that a file's name stays whole.
            const bool startsWord = index > 0 && line[index - 1] == ' ';
            const std::size_t needed = startsWord ? std::min(line.find(' ', index), line.size()) - index : 1;
            if (encoded.size() - lineStart + needed > longestLine) {
                encoded += "=\r\n";
                lineStart = encoded.size();
            }
            const auto byte = static_cast<unsigned char>(line[index]);
            encoded += byte == '=' || byte < ' ' || byte > '~' ? fmt::format("={:02X}", byte) : line.substr(index, 1);
        }
        encoded += "\r\n";
    }
    return Bytes(std::move(encoded));
}

mime::Entity attach(const NamedFile& file) {
    std::string lines;
    encodeBase64Lines(file.content, [&](std::string_view piece) { lines += piece; });
    return {{{"Content-Type", "application/gzip"},
             {"Content-Transfer-Encoding", "base64"},
             {"Content-Disposition", mime::describeAttachment(file.name)}},
            Bytes(std::move(lines))};
}

}  // namespace

mime::Headers mailHeaders(const PlainMail& mail) {
    const std::string date = formatHttpDate(mail.date);
    return {
        {"From", mail.from},
        {"To", join(mail.to, ", ")},
        {"Subject", mime::encodeHeaderText(mail.subject)},
        {"Date", date.substr(0, date.rfind(' ')) + " +0000"},
        {"Message-ID", mail.messageId},
        // Keeps out-of-office replies away (RFC 3834).
        {"Auto-Submitted", "auto-generated"},
        {"MIME-Version", "1.0"},
    };
}

Bytes composeMail(const PlainMail& mail) {
    mime::Entity content{
        {{"Content-Type", "text/plain; charset=utf-8"}, {"Content-Transfer-Encoding", "quoted-printable"}},
        toQuotedPrintable(mail.text)};
    if (mail.gzipFile) {
        content = mime::makeMultipart("multipart/mixed", {content.serialise(), attach(*mail.gzipFile).serialise()});
    }
    mime::Headers headers = mailHeaders(mail);
    headers.add(content.headers);
    return mime::Entity{headers, content.body}.serialise();
}

}  // namespace marktbote::email
