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

}  // namespace marktbote::http
