#include "server/backend/couriers.h"

#include <fmt/core.h>

#include "base/text.h"
#include "market/file_name.h"
#include "server/backend/error_folder.h"
#include "server/backend/inbox_folder.h"
#include "server/exchange/description.h"

namespace marktbote {
namespace {

std::string returnFailedFile(const std::filesystem::path& folder, const Courier::Errand& errand) {
    const Message& message = errand.claim.message;
    if (message.state != State::Failed || !message.problem) {
        return "not put in the error folder, since it has been retried";
    }
    const std::string explanation =
        fmt::format("{}\nIn the ledger it is the message {}.", message.problem->text(), message.id);
    return "put in the error folder as " +
           inQuotes(copyToErrorFolder(folder, safeFileName(message.filename), errand.payload, explanation));
}

}  // namespace

Couriers::Couriers(const Context& context, LeaseKeeper& leases)
    : context_(context), queue_(context.database, context.config.sending.lease) {
    using Errand = Courier::Errand;
    const Config& config = context.config;
    if (config.inbox) {
        couriers_.emplace_back(db::HandoverTarget::Folder, context, leases,
                               [folder = *config.inbox, idInName = config.idInInboxNames](const Errand& errand) {
                                   return deliverToInbox(folder, idInName, errand);
                               });
    }
    if (config.webhook) {
        webhook_ = std::make_unique<Webhook>(*config.webhook, context);
        couriers_.emplace_back(db::HandoverTarget::Webhook, context, leases,
                               [this](const Errand& errand) { return webhook_->deliver(errand); });
    }
    if (config.outbox) {
        couriers_.emplace_back(
            db::HandoverTarget::ErrorFolder, context, leases,
            [folder = config.outbox->errorFolder](const Errand& errand) { return returnFailedFile(folder, errand); });
    }
    handoverDue_ = context.news.handoverDue.subscribe([this] { wake(); });
}

void Couriers::wake() {
    for (Courier& courier : couriers_) {
        courier.wake();
    }
}

void Couriers::beginShutdown(Duration grace) {
    for (Courier& courier : couriers_) {
        courier.beginShutdown(grace);
    }
}

void Couriers::redirect(const Identity& identity) {
    for (const Domain domain : allDomains) {
        queue_.redirect(identity.id, domain, handoverFor(identity, domain, context_.config), context_.clock.now());
    }
    wake();
}

void Couriers::acknowledge(const std::string& messageId) {
    queue_.acknowledge(messageId, context_.clock.now());
}

}  // namespace marktbote
