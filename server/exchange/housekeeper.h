// Timed work on the ledger: flags answers that are overdue, removes old bytes, frees what a frozen gateway has
// locked, and notices a schema that is too new. Gateways share it row by row.
#pragma once

#include "base/worker.h"
#include "server/notices/notices.h"

namespace marktbote {

class Housekeeper {
public:
    Housekeeper(const Surroundings& surroundings, Notices& notices);

    /// Why this program must no longer work on the ledger, as last seen.
    std::optional<std::string> schemaMisfit() const;

private:
    Duration flagOverdueAnswers();
    Duration applyRetention();
    Duration endStalledTransactions();
    Duration checkSchema();

    Surroundings around_;
    Notices& notices_;
    std::size_t purged_ = 0;
    mutable std::mutex misfitMutex_;
    std::optional<std::string> schemaMisfit_;
    Worker answers_;
    Worker retention_;
    Worker stalls_;
    Worker schema_;
};

}  // namespace marktbote
