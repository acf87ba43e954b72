// Looks after the database for all gateways: ends the transactions of a gateway that has frozen, so that their locks
// are freed, and notices when a later release has changed the schema beyond what this release can work with.
#pragma once

#include "base/worker.h"
#include "server/runtime/runtime.h"

namespace marktbote {

class LedgerWatch {
public:
    explicit LedgerWatch(const Runtime& runtime);

    /// Why this program must no longer work on the ledger, as last seen.
    std::optional<Phrase> schemaMisfit() const;

private:
    Duration endStalledTransactions();
    Duration checkSchema();

    Runtime runtime_;
    mutable std::mutex misfitMutex_;
    std::optional<Phrase> schemaMisfit_;
    Worker stalls_;
    Worker schema_;
};

}  // namespace marktbote
