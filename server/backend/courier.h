// Brings files to the company by one way, one at a time and oldest first, and keeps trying. A file that fails waits
// for its next turn without holding up the others.
#pragma once

#include "db/handover_queue.h"
#include "server/runtime/lease_keeper.h"

namespace marktbote {

class Courier {
public:
    struct Errand {
        const db::HandoverClaim& claim;
        db::HandoverQueue& queue;
        Bytes payload;
        std::function<bool()> abandoned;
    };

    /// Returns what to note in the ledger, or throws to have it tried again.
    using Deliver = std::function<std::string(const Errand&)>;

    Courier(db::HandoverTarget target, const Context& context, LeaseKeeper& leases, Deliver deliver);

    void wake() { worker_.wake(); }
    /// Starts nothing new, and gives up what is still under way after the grace period.
    void beginShutdown(Duration grace) { cutOff_ = deadlineIn(grace); }

private:
    Duration step();

    db::HandoverTarget target_;
    Context context_;
    LeaseKeeper& leases_;
    Deliver deliver_;
    db::HandoverQueue queue_;
    std::atomic<Deadline> cutOff_{Deadline::max()};
    Worker worker_;
};

}  // namespace marktbote
