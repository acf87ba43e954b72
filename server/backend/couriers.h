// A courier for each way to the company that is configured.
#pragma once

#include <list>

#include "server/backend/courier.h"
#include "server/backend/webhook.h"

namespace marktbote {

class Couriers {
public:
    Couriers(const Context& context, LeaseKeeper& leases);

    void beginShutdown(Duration grace);

    /// After an identity has changed: files that still wait take the way that it names now.
    void redirect(const Identity& identity);
    /// The company confirms through the API that it has the file. Throws NotFound or Conflict.
    void acknowledge(const std::string& messageId);

private:
    void wake();

    Context context_;
    db::HandoverQueue queue_;
    std::unique_ptr<Webhook> webhook_;
    std::list<Courier> couriers_;
    Subscription handoverDue_;
};

}  // namespace marktbote
