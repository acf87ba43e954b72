// Polls one mailbox, on whichever gateway holds the duty for it in the ledger.
#pragma once

#include "connectors/email/mailbox.h"
#include "server/exchange/lease_keeper.h"

namespace marktbote {

class MailboxPoller {
public:
    MailboxPoller(const MailboxConfig& settings, const Surroundings& surroundings, Intake& intake, LeaseKeeper& leases);
    ~MailboxPoller();

    /// A mail that is being fetched stays in the mailbox, so there is nothing to wait for.
    void beginShutdown() { isStopping_ = true; }

private:
    Duration poll();
    bool holdDuty();

    const MailboxConfig& settings_;
    Surroundings around_;
    LeaseKeeper& leases_;
    std::atomic<bool> isStopping_ = false;
    std::shared_ptr<const Lease> duty_;
    unsigned failures_ = 0;
    std::string lastFailure_;
    email::Mailbox mailbox_;
    std::optional<Worker> worker_;
};

}  // namespace marktbote
