#include "connectors/http/message.h"

#include <Poco/Net/HTTPResponse.h>

namespace marktbote::http {

Response textResponse(int status, std::string_view text) {
    return {status, {{"Content-Type", "text/plain; charset=utf-8"}}, Bytes(std::string(text) + "\n")};
}

std::string_view reasonPhrase(int status) {
    using Poco::Net::HTTPResponse;
    return HTTPResponse::getReasonForStatus(static_cast<HTTPResponse::HTTPStatus>(status));
}

mime::Headers withoutCredentialHeaders(mime::Headers headers) {
    for (const std::string_view name : {"Authorization", "Proxy-Authorization", "Cookie"}) {
        headers.remove(name);
    }
    return headers;
}

}  // namespace marktbote::http
