#include "server/exchange/inbound/file_rules.h"

#include <fmt/core.h>

#include "base/text.h"
#include "market/file_name.h"
#include "market/term_phrases.h"

namespace marktbote {

void requireProtection(Waiver waived, const HeaderReading& reading) {
    if (waived.waivesAny() && (!reading.header || reading.header->domain != Domain::Schedule)) {
        throw Refusal(waived.signature ? ProblemCode::Unsigned : ProblemCode::Unencrypted,
                      say("inbound.waiver-for-schedules-only", {{"waived", sayTerm(waived)}}));
    }
}

Findings checkGzip(const OpenedFile& file, std::string_view chapter) {
    if (file.domain == Domain::Market || file.opened.wasGzipped) {
        return {};
    }
    if (file.domain == Domain::Redispatch) {
        throw Refusal(ProblemCode::BadCompression, say("inbound.gzip-required", {{"chapter", chapter}}));
    }
    return {{"bad-compression", say("inbound.not-gzipped", {{"chapter", chapter}})}};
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
