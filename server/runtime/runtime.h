// What every worker of a running gateway is given. All of it outlives the workers, and is safe to share between
// threads.
#pragma once

#include "base/spool.h"
#include "config/config.h"
#include "db/audit_store.h"
#include "db/message_store.h"
#include "server/registry/registry.h"
#include "server/runtime/activity.h"
#include "server/runtime/news.h"

namespace marktbote {

namespace email {
class Relay;
}

struct Runtime {
    const Config& config;
    const Clock& clock;
    const Log& log;
    const SpoolSpace& space;
    db::Database& database;
    const db::MessageStore& messages;
    db::AuditStore& audit;
    /// For what must not be readable in the ledger.
    db::Keyring& secrets;
    Registry& registry;
    Activity& activity;
    News& news;
    /// Null without mail.relay.
    email::Relay* relay;
};

}  // namespace marktbote
