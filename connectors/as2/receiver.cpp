#include "connectors/as2/receiver.h"

#include <algorithm>

#include "base/ip_range.h"
#include "base/text.h"
#include "connectors/as2/mdn.h"

namespace marktbote::as2 {
namespace {

/// RFC 4130 sections 6.2 and 5.3.3.
constexpr std::size_t longestName = 128;
constexpr std::size_t longestMessageId = 998;

std::string requireField(const mime::Headers& headers, std::string_view name, std::size_t longest) {
    const std::vector<std::string> values = headers.findAll(name);
    if (values.empty() || values.front().empty()) {
        throw http::StatusError(400, say("as2.header-missing", {{"header", name}}));
    }
    const std::string& value = values.front();
    const bool isAscii = std::ranges::all_of(value, [](char c) { return c == '\t' || (c >= ' ' && c <= '~'); });
    if (std::ranges::count(values, value) != std::ssize(values) || value.size() > longest || !isAscii) {
        throw http::StatusError(400, say("as2.bad-header", {{"header", name}, {"limit", longest}}));
    }
    return value;
}

Findings checkReceiptRequest(const mime::Headers& headers) {
    Findings warnings;
    if (headers.find("Receipt-Delivery-Option")) {
        warnings.push_back({"mdn-request", say("as2.asynchronous-mdn")});
    }
    const std::string options = toLower(headers.find("Disposition-Notification-Options").value_or(""));
    if (!headers.find("Disposition-Notification-To") || options.find("pkcs7-signature") == std::string::npos) {
        warnings.push_back({"mdn-request", say("as2.unsigned-mdn-requested")});
    }
    return warnings;
}

}  // namespace

bool Receiver::serves(std::string_view path) {
    return equalsIgnoringCase(path, "/as2") || equalsIgnoringCase(path, "/as2/");
}

http::Response Receiver::handle(const http::Request& request) {
    if (request.method != "POST") {
        http::Response response = http::textResponse(405, "this is an AS2 endpoint; it takes messages by POST");
        response.headers.add("Allow", "POST");
        return response;
    }
    if (!rate_.admits(IpRange::networkOf(request.remoteAddress), std::chrono::steady_clock::now())) {
        throw http::StatusError(429, say("http.too-many-requests"), say("http.past-request-rate"));
    }
    const mime::Headers& headers = request.headers;
    const MdnRequest mdnRequest{
        .from = mime::unquote(requireField(headers, "AS2-From", longestName)),
        .to = mime::unquote(requireField(headers, "AS2-To", longestName)),
        .messageId = requireField(headers, "Message-ID", longestMessageId),
        .dispositionOptions = join(headers.findAll("Disposition-Notification-Options"), ";"),
    };
    const Arrival arrival{
        .channel = Channel::As2,
        .claim = {.senders = {mdnRequest.from},
                  .receivers = {mdnRequest.to},
                  .warnings = checkReceiptRequest(headers),
                  .sourceAddress = request.remoteAddress},
        .transportId = mdnRequest.messageId,
        .origin = verbatim(request.remoteAddress),
        .wire =
            mime::Entity{http::withoutCredentialHeaders(headers), request.readBody(space_.sealedLimit())}.serialise(),
    };
    Taken taken = intake_.take(
        arrival, [&](const Verdict& verdict) { return writeMdn(mdnRequest, verdict, hostname_).serialise().text(); });
    // A refusal is a 200 as well: the transfer has worked, and the MDN says the rest.
    mime::Entity mdn = mime::Entity::parse(Bytes(std::move(taken.receipt)));
    return {200, std::move(mdn.headers), mdn.body};
}

}  // namespace marktbote::as2
