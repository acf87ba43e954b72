// Polls one mailbox, on whichever gateway holds the duty for it in the ledger.
#pragma once

#include "connectors/email/mailbox.h"
#include "server/exchange/inbound/entrances.h"
#include "server/runtime/lease_keeper.h"

namespace marktbote::email {

class MailboxPoller final : public Poller {
public:
    MailboxPoller(const MailboxConfig& settings, const Context& context, Intake& intake, LeaseKeeper& leases);
    ~MailboxPoller() override;

    /// A mail that is being fetched stays in the mailbox, so there is nothing to wait for.
    void beginShutdown() override { isStopping_ = true; }

private:
    Duration poll();
    bool holdDuty();

    const MailboxConfig& settings_;
    Context context_;
    LeaseKeeper& leases_;
    std::atomic<bool> isStopping_ = false;
    std::shared_ptr<const Lease> duty_;
    unsigned failures_ = 0;
    std::string lastFailure_;
    Mailbox mailbox_;
    std::optional<Worker> worker_;
};

}  // namespace marktbote::email
