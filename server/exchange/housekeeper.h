// Timed work on the ledger: flags answers that are overdue, and removes old bytes. Gateways share it row by row.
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

    Surroundings around_;
    Notices& notices_;
    std::size_t purged_ = 0;
    Worker answers_;
    Worker retention_;
};

}  // namespace marktbote
