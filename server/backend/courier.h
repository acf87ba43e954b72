// Brings files to the company by one way, one at a time and oldest first, and keeps trying. A file that fails waits
// for its next turn without holding up the others.
#pragma once

#include "db/handover_queue.h"
#include "server/runtime/lease_keeper.h"
#include "server/trust/context.h"

namespace marktbote {

class Courier {
public:
    /// One try to hand over one file.
    struct Task {
        const db::HandoverClaim& claim;
        db::HandoverQueue& queue;
        Bytes payload;
        std::function<bool()> abandoned;
    };

    /// Returns the event to note in the ledger, or throws to have the hand-over tried again.
    using Deliver = std::function<Phrase(const Task&)>;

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
