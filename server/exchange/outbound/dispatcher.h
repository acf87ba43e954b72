// Works off the queue. One thread claims what is due, and each send gets a thread of its own, so a slow or dead
// partner holds up nobody else. Sends that take the same step at about the same time share its commit.
#pragma once

#include "base/task_group.h"
#include "db/lanes.h"
#include "server/exchange/channels.h"
#include "server/exchange/outbound/busy_lanes.h"
#include "server/exchange/outbound/stalled_routes.h"
#include "server/notices/notices.h"
#include "server/runtime/lease_keeper.h"

namespace marktbote {

class Dispatcher {
public:
    Dispatcher(const Context& context, const Channels& channels, LeaseKeeper& leases, Notices& notices);
    /// Waits for the sends in flight, which get no grace unless beginShutdown gave them some.
    ~Dispatcher();

    /// After a change to the registry: held messages, and those for this partner, are tried at once.
    void reconsider(const std::optional<std::string>& partner);

    /// Starts nothing new, and gives up what is still in flight after the grace period.
    void beginShutdown(Duration grace);

private:
    struct Send {
        db::SendClaim claim;
        /// Its lane had no room for it when it was claimed; see BusyLanes.
        bool isAhead;
        db::Company company;
    };

    void wake();
    /// After this message has entered or left the queue.
    void wakeFor(const Message& message);
    Duration schedule();
    void expireOverdue();
    db::Outlook startNextSends();
    void startSend(const std::shared_ptr<Send>& send, Deadline leaseEnd);
    /// Frees the room of deliveries that have shared a commit all at once, so that one claim fills it again.
    void endTogether(const std::vector<const db::MessageWrite*>& deliveries);
    void wakeAfter(const BusyLanes::Left& left);
    /// Throws SendAttempt::NoTurn.
    void awaitTurn(const Send& send, const Lease& lease, const TrustSnapshot& snapshot);
    /// Nothing if its turn has not come, and then it is back in the queue.
    std::optional<db::SendRecord> attempt(Send& send, const Lease& lease, const TrustSnapshot& snapshot);
    /// True if it is delivered.
    bool carryOut(Send& send, const Lease& lease);
    /// False if the result does not count.
    bool recordPatiently(Send& send, const db::SendRecord& record);
    bool isStopping() const { return cutOff_.load() != Deadline::max(); }

    Context context_;
    const Channels& channels_;
    LeaseKeeper& leases_;
    Notices& notices_;
    db::AlertAbout alertOfFailure_;

    db::SendQueue queue_;
    db::Lanes lanes_;
    BusyLanes busy_;
    StalledRoutes stalled_;
    std::atomic<Deadline> cutOff_{Deadline::max()};
    std::int64_t consideredVersion_ = 0;
    Deadline nextExpiry_;
    /// Guards the start of a send against the start of a shutdown.
    std::mutex starting_;
    /// A message is due but has no room to be sent, so the end of any send must wake the scheduler.
    std::atomic<bool> awaitsRoom_ = false;
    /// Two of each. A thread that has lowered its priority for bulk files cannot raise it again, and an urgent file
    /// must not wait for such a thread.
    db::SharedSteps bulkSteps_;
    db::SharedSteps urgentSteps_;
    std::optional<TaskGroup> bulkSends_{std::in_place};
    std::optional<TaskGroup> urgentSends_{std::in_place};
    Worker scheduler_;
    Subscription queueChanges_;
    Subscription partnerChanges_;
};

}  // namespace marktbote
