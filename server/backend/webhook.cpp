#include "server/backend/webhook.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/digest.h"

namespace marktbote {

std::string Webhook::deliver(const Courier::Errand& errand) {
    const Message& message = errand.claim.message;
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
                "sha256=" + toHex(hmacSha256(config_.secret, Bytes::join({Bytes(signedLines), errand.payload}))));
    headers.add("Content-Type", "application/octet-stream");

    const http::Response response = client_.send({.url = config_.url,
                                                  .headers = std::move(headers),
                                                  .body = errand.payload,
                                                  .trust = context_.registry.current()->serverTrust(),
                                                  .timeout = context_.config.sending.timeout,
                                                  .abandoned = errand.abandoned});
    if (response.status / 100 != 2) {
        throw Error(fmt::format("the webhook answered {} {}", response.status, http::reasonPhrase(response.status)));
    }
    return "taken by the webhook";
}

}  // namespace marktbote
