// Posts a received file to the company's URL, signed with an HMAC. docs/operate/backend.md has the format.
#pragma once

#include "connectors/http/client.h"
#include "server/backend/courier.h"

namespace marktbote {

class Webhook {
public:
    /// The webhook is never called through the proxy, which is for the way out to partners.
    Webhook(WebhookConfig config, const Context& context)
        : config_(std::move(config)), context_(context), client_(std::nullopt, context.space) {}

    /// Throws unless the answer is a 2xx.
    Phrase deliver(const Courier::Task& task);

private:
    WebhookConfig config_;
    Context context_;
    http::Client client_;
};

}  // namespace marktbote
