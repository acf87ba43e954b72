// Timed work on the ledger: flags answers that are overdue, removes old bytes, and frees what a frozen gateway has
// locked. Gateways share it row by row.
#pragma once

#include "base/worker.h"
#include "server/notices/notices.h"

namespace marktbote {

class Housekeeper {
public:
    Housekeeper(const Surroundings& surroundings, Notices& notices);

private:
    Duration flagOverdueAnswers();
    Duration applyRetention();
    Duration endStalledTransactions();

    Surroundings around_;
    Notices& notices_;
    std::size_t purged_ = 0;
    Worker answers_;
    Worker retention_;
    Worker stalls_;
};

}  // namespace marktbote
