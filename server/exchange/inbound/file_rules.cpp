#include "server/exchange/inbound/file_rules.h"

#include <fmt/core.h>

#include "base/text.h"
#include "market/file_name.h"

namespace marktbote {

void requireProtection(Waiver waived, const HeaderReading& reading) {
    if (waived.waivesAny() && (!reading.header || reading.header->domain != Domain::Schedule)) {
        throw Refusal(waived.signature ? ProblemCode::Unsigned : ProblemCode::Unencrypted,
                      fmt::format("the file lacks its {}, and the emergency mode allows that for schedules only "
                                  "(RzÜ 4.2.2); have it sent again, signed and encrypted",
                                  waived.text()));
    }
}

Findings checkGzip(const OpenedFile& file, std::string_view chapter) {
    if (file.domain == Domain::Market || file.opened.wasGzipped) {
        return {};
    }
    if (file.domain == Domain::Redispatch) {
        throw Refusal(ProblemCode::BadCompression,
                      fmt::format("the file is not compressed with gzip (RzÜ {}); have the sender gzip it before "
                                  "signing (RzÜ 12.1, variant 6)",
                                  chapter));
    }
    return {{"bad-compression", fmt::format("the file is not compressed with gzip (RzÜ {})", chapter)}};
}

std::string withoutGz(const std::string& name) {
    return name.substr(0, name.size() - (endsWithIgnoringCase(name, ".gz") ? 3 : 0));
}

std::string incomingFileName(const ChannelRules& rules, const Claim& claim, const NamedFile& file,
                             const HeaderReading& reading, const Message& message) {
    if (!file.name.empty()) {
        return file.name;
    }
    if (std::string given = withoutGz(claim.fileName);
        given.find('.') != std::string::npos && rules.acceptsAsFileName(given)) {
        return given;
    }
    return reading.header ? marketFileName(*reading.header, message.receivedAt.value_or(message.createdAt))
                          : fmt::format("{}_{}.dat", message.from, message.sha256.substr(0, 16));
}

}  // namespace marktbote
