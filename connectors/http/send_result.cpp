#include "connectors/http/send_result.h"

#include "connectors/http/client.h"

namespace marktbote::http {

SendResult refusedWithAdvice(const Phrase& detail, const Phrase& advice, Retry retry) {
    return SendResult::refused(
        withRemedy(detail, retry == Retry::Possible ? say("net.then-retry", {{"advice", advice}}) : advice));
}

SendResult judgeFailure(const Response& response, const std::string& url, Retry retry) {
    const int status = response.status;
    const Phrase detail = describeAnswer(response, url);
    // 407 comes from our own proxy, and is no word of the partner's.
    const bool temporary = status >= 500 || status == 407 || status == 408 || status == 425 || status == 429;
    return temporary ? SendResult::unreachable(detail, readRetryAfter(response))
                     : refusedWithAdvice(detail, say("http.check-address"), retry);
}

}  // namespace marktbote::http
