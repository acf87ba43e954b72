#include "server/backend/webhook.h"

#include "base/text.h"
#include "crypto/digest.h"

namespace marktbote {

Phrase Webhook::deliver(const Courier::Task& task) {
    const Message& message = task.claim.message;
    const auto timestamp = std::chrono::floor<std::chrono::seconds>(context_.clock.now()).time_since_epoch().count();
    // The signature covers these in this order, so that none of them can be changed on the way.
    mime::Headers headers{
        {"Marktbote-Timestamp", std::to_string(timestamp)},
        {"Marktbote-Message-Id", message.id},
        {"Marktbote-From", message.from},
        {"Marktbote-To", message.to},
        {"Marktbote-Domain", std::string(nameOf(message.domain.value_or(Domain::Market)))},
        {"Marktbote-Filename", percentEncode(message.filename)},
        {"Marktbote-Received-At", formatTime(message.receivedAt.value_or(message.createdAt))},
        {"Marktbote-Emergency", message.emergency ? "true" : "false"},
    };
    std::string signedLines;
    for (const mime::Field& field : headers.fields()) {
        signedLines += field.value + "\n";
    }
    headers.add("Marktbote-Signature",
                "sha256=" + toHex(hmacSha256(config_.secret, Bytes::join({Bytes(signedLines), task.payload}))));
    headers.add("Content-Type", "application/octet-stream");

    const http::Response response = client_.send({.url = config_.url,
                                                  .headers = std::move(headers),
                                                  .body = task.payload,
                                                  .trust = context_.trust.current()->serverTrust(),
                                                  .timeout = context_.config.sending.timeout,
                                                  .abandoned = task.abandoned});
    if (response.status / 100 != 2) {
        throw Error(say("backend.webhook-refused",
                        {{"status", response.status}, {"reason", http::reasonPhrase(response.status)}}));
    }
    return say("backend.taken-by-webhook");
}

}  // namespace marktbote
