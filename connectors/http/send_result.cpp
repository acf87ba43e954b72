#include "connectors/http/send_result.h"

#include "connectors/http/client.h"

namespace marktbote::http {

SendResult judgeFailure(const Response& response, const std::string& url) {
    const int status = response.status;
    const std::string detail = describeAnswer(response, url);
    // 407 comes from our own proxy, and is no word of the partner's.
    const bool temporary = status >= 500 || status == 407 || status == 408 || status == 425 || status == 429;
    return temporary ? SendResult::unreachable(detail, readRetryAfter(response))
                     : SendResult::refused(detail + "; check the route's address with the partner, then retry");
}

}  // namespace marktbote::http
