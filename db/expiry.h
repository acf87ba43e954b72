// The end of `archive.keep`: messages leave the ledger with all their rows. Each call is one short transaction.
#pragma once

#include "db/audit_store.h"
#include "db/pack_store.h"

namespace marktbote::db {

class MessageExpiry {
public:
    MessageExpiry(Database& database, AuditStore& audit) : database_(database), audit_(audit) {}

    /// Removes the messages of one pack that has none from after `before`, and discards it. It waits while it is
    /// locked, or one of its files is being handed over again. Returns how many, or nothing if no pack is due.
    std::optional<std::size_t> removeOnePack(Time before, Time now);
    /// Removes some settled messages from before that time that have no bytes anywhere. Returns how many.
    std::size_t removeSomeWithoutBytes(Time before, Time now);
    /// Removes some digests of messages that were made before that time, and are gone. Returns how many.
    std::size_t removeSomeDigests(Time before);

private:
    Database& database_;
    AuditStore& audit_;
};

}  // namespace marktbote::db
