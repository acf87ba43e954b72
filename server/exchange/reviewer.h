// Follows up on rejected messages, away from the path of a message and on one gateway at a time.
//
// At its first look it has the partner told (RzÜ 12). After each change that bears on a message it judges it again: one
// that only waited for us or for a CRL is accepted, and any other that would pass is offered to an operator.
#pragma once

#include "db/review_store.h"
#include "server/exchange/intake.h"
#include "server/exchange/lease_keeper.h"

namespace marktbote {

class Reviewer {
public:
    Reviewer(const Surroundings& surroundings, LedgerIntake& intake, Notices& notices, LeaseKeeper& leases);
    ~Reviewer() { beginShutdown(); }

    void beginShutdown() { isStopping_ = true; }

private:
    Duration work();
    void reviewNew();
    /// False if it has not got through all of them.
    bool reviewAfterChange();
    void review(const Message& message, const std::string& basis);
    void tell(Message rejected);
    /// Empty for a stranger.
    std::string basisOf(const std::string& sender) const;

    Surroundings around_;
    LedgerIntake& intake_;
    Notices& notices_;
    LeaseKeeper& leases_;
    db::ReviewStore store_;
    std::atomic<bool> isStopping_ = false;
    std::int64_t reviewedVersion_ = 0;
    std::uint64_t seenRejections_ = 0;
    bool isTokenAway_ = false;
    Deadline nextPoll_;
    Worker worker_;
};

}  // namespace marktbote
