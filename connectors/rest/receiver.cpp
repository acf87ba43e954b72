#include "connectors/rest/receiver.h"

#include "base/text.h"
#include "connectors/rest/document.h"
#include "crypto/mime/encodings.h"

namespace marktbote::rest {
namespace {

using http::StatusError;

std::string requireHeader(const mime::Headers& headers, std::string_view name) {
    const std::vector<std::string> values = headers.findAll(name);
    if (values.empty() || values.front().empty() || std::ranges::count(values, values.front()) != std::ssize(values)) {
        throw StatusError(400, say("rest.header-missing", {{"header", name}}));
    }
    return values.front();
}

}  // namespace

bool Receiver::serves(std::string_view path) {
    return path == "/api" || path.starts_with("/api/");
}

http::Response Receiver::handle(const http::Request& request) {
    const bool isTest = request.path == "/api/comtest";
    if (!isTest && request.path != "/api/data") {
        throw StatusError(404, say("rest.unknown-path"));
    }
    const std::string caller = identifyCaller(request);
    if (request.method != "POST") {
        throw StatusError(405, say("rest.only-post"));
    }
    if (!rate_.admits(caller, std::chrono::steady_clock::now())) {
        throw StatusError(429, say("http.too-many-requests"));
    }
    if (!isTest && mime::Entity{request.headers}.contentType().value != "application/json") {
        throw StatusError(406, say("rest.content-type"));
    }
    checkHeaders(request.headers);
    if (isTest) {
        return {.status = 204};
    }
    takeDocument(request, caller);
    return {.status = 202};
}

http::Response Receiver::describeError(int status, const Phrase& failure) {
    constexpr std::array allowed{401, 404, 405, 406, 429};
    if (std::ranges::count(allowed, status) == 0) {
        // 408 is no fault in the request, and a sender must not give up on it.
        status = status == 503 || status == 408 ? 500 : 400;
    }
    http::Response response = http::textResponse(status, failure.text());
    if (status == 405) {
        response.headers.add("Allow", "POST");
    }
    return response;
}

std::string Receiver::identifyCaller(const http::Request& request) const {
    if (request.clientCertificates.empty()) {
        throw StatusError(401, say("rest.no-client-certificate"));
    }
    try {
        return directory_.identifyTlsClient(request.clientCertificates);
    } catch (const Refusal& refusal) {
        throw StatusError(401, say("rest.bad-client-certificate"), refusal.phrase());
    }
}

void Receiver::checkHeaders(const mime::Headers& headers) const {
    if (const std::string version = requireHeader(headers, "api-version"); version != apiVersion) {
        throw StatusError(400, say("rest.other-version", {{"version", inQuotes(version)}, {"expected", apiVersion}}));
    }
    if (const std::string mode = requireHeader(headers, "operating-mode"); mode != nameOf(mode_)) {
        throw StatusError(400, say("rest.other-mode", {{"mode", inQuotes(mode)}, {"ours", nameOf(mode_)}}));
    }
}

void Receiver::takeDocument(const http::Request& request, const std::string& caller) {
    const std::string name = mime::decodeHeaderText(mime::unquote(requireHeader(request.headers, "filename")));
    Arrival arrival{.channel = Channel::Rest,
                    .claim = {.senders = {caller}, .fileName = name},
                    .origin = verbatim(request.remoteAddress)};
    const Bytes body = request.readBody(space_.sealedLimit());
    try {
        arrival.wire = readBody(body, space_);
    } catch (const BadInput& failure) {
        throw StatusError(400, failure.phrase());
    }
    // A container that breaks a rule gets 202 as well: the transfer has worked, and RzÜ 12.3 has the rest go by mail.
    intake_.take(arrival, nullptr);
}

}  // namespace marktbote::rest
