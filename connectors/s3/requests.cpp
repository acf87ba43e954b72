#include "connectors/s3/requests.h"

#include <Poco/MD5Engine.h>
#include <fmt/core.h>

#include <thread>

#include "base/base64.h"
#include "base/text.h"
#include "crypto/digest.h"

namespace marktbote::s3 {
namespace {

using namespace std::chrono_literals;

std::string contentMd5Of(const Bytes& body) {
    Poco::MD5Engine engine;
    body.streamTo([&](std::string_view piece) { engine.update(piece.data(), piece.size()); });
    const Poco::DigestEngine::Digest& sum = engine.digest();
    return encodeBase64(std::string(sum.begin(), sum.end()));
}

Answer interpret(const Request& request, http::Response response) {
    const bool isGood = response.status / 100 == 2;
    Answer answer{.response = std::move(response)};
    if (isGood && request.answerRoot.empty()) {
        return answer;
    }
    answer.reply = Reply::read(answer.response.body);
    if (!isGood || answer.reply.root != request.answerRoot) {
        const std::string code = answer.reply.text("Code");
        answer.errorCode = code.empty() ? "-" : code;
    }
    return answer;
}

/// An error inside a 200, or a 200 that breaks off, has come after the store began to work.
bool mayPass(const Answer& answer) {
    const int status = answer.response.status;
    return status == 200 || status == 429 || (status >= 500 && status != 501) || answer.errorCode == "RequestTimeout" ||
           answer.errorCode == "OperationAborted";
}

Phrase sayS3Error(const Answer& answer) {
    return say("s3.answered", {{"status", answer.response.status},
                               {"code", printable(cutAt(answer.errorCode, 100))},
                               {"message", inQuotes(answer.reply.text("Message"))}});
}

}  // namespace

Requests::Requests(S3Config config, std::optional<ProxyConfig> proxy, const SpoolSpace& space,
                   std::function<bool()> abandoned)
    : config_(std::move(config)),
      trust_(TrustStore::ofFileOrSystem(config_.caFile)),
      abandoned_(std::move(abandoned)),
      client_(std::move(proxy), space) {}

std::string Requests::urlOf(const Request& request) const {
    const std::string amazon = fmt::format("s3.{}.amazonaws.com", config_.region);
    // Amazon's certificate does not cover a host name with a dot in the bucket.
    const bool isInHost = !config_.endpoint && config_.bucket.find('.') == std::string::npos;
    std::string url = isInHost ? fmt::format("https://{}.{}/", config_.bucket, amazon)
                               : fmt::format("{}/{}/", config_.endpoint.value_or("https://" + amazon), config_.bucket);
    url += request.key;
    char separator = '?';
    for (const auto& [name, value] : request.query) {
        url += fmt::format("{}{}={}", std::exchange(separator, '&'), name, percentEncode(value));
    }
    return url;
}

http::ClientRequest Requests::signable(const Request& request) const {
    mime::Headers headers = request.headers;
    headers.add("x-amz-content-sha256", sha256Hex(request.body));
    if (request.method == "PUT" || request.method == "POST") {
        headers.add("Content-Type", "application/octet-stream");
    }
    // A bucket with Object Lock takes nothing without it.
    if (request.method == "PUT") {
        headers.add("Content-MD5", contentMd5Of(request.body));
    }
    return {.method = request.method,
            .url = urlOf(request),
            .headers = std::move(headers),
            .body = request.body,
            .trust = trust_,
            .s3Login = http::S3Login{config_.region, config_.accessKey, config_.secretKey},
            .timeout = request.timeout.value_or(config_.timeout),
            .responseLimit = UINT64_MAX,
            .abandoned = abandoned_};
}

Answer Requests::send(const Request& request) {
    const http::ClientRequest prepared = signable(request);
    Phrase failure;
    for (const Duration pause : {0ms, 100ms, 500ms}) {
        std::this_thread::sleep_for(pause);
        const Deadline slow = deadlineIn(prepared.timeout);
        try {
            Answer answer = interpret(request, client_.send(prepared));
            if (answer.errorCode.empty() || std::ranges::count(request.expectedErrors, answer.errorCode) > 0) {
                return answer;
            }
            failure = sayS3Error(answer);
            if (!mayPass(answer)) {
                break;
            }
        } catch (const http::NoAnswer& silence) {
            failure = silence.phrase();
            // Somebody may be waiting for a message, and should not wait for a store that hangs three times over.
            if (hasPassed(slow) || (abandoned_ && abandoned_())) {
                break;
            }
        }
    }
    throw Unavailable(say("s3.failed", {{"method", request.method}, {"url", prepared.url}, {"reason", failure}}));
}

}  // namespace marktbote::s3
