// Chooses the next messages to send, and leases them to the caller.
//
// A lane is the part of the queue that goes to one partner in one domain. Only a few messages of a lane may be under
// way at a time (sending.parallel_per_partner), counted over all gateways. So a slow partner fills its own lane and no
// other, and a Redispatch file never waits behind a load profile. Passing over a full lane costs the same however long
// it is.
//
// A claim looks at the lanes in this order: the most urgent domain first, and within a domain the partners in turn.
// From each lane that has room it takes the oldest message that is due, and more only once all lanes of the domain have
// had their turn. The schedules of each of our identities keep their order, so none is given while an earlier one is
// under way or waits for its next try. So do the files that a pause has held. The lanes of a paused partner give
// nothing.
//
// A claim guarantees that no other gateway gets the message until the caller has recorded a result in SendQueue, or the
// lease has run out. The caller must renew the lease while it sends; see db/leases.h. An expired message is never
// claimed.
//
// Finding nothing to send is no failure. While the database is away, a claim throws Unavailable. It may have taken a
// lease all the same, and that message then waits until the lease runs out. A crash of the database may undo a lease,
// and the message is then claimed again.
//
// The choice itself is made in one trip by the SQL function claim_next_sends, in migrations/023_*.sql.
#pragma once

#include "db/send_queue.h"

namespace marktbote::db {

std::string laneOf(const Message& message);

/// Lanes in which the caller wants more messages than they have room. It gets them only where no other gateway has any,
/// and must itself keep to the room when it sends. To the other gateways such a lane is simply full.
struct ClaimAhead {
    std::vector<std::string> lanes;
    /// How many it may hold in each.
    unsigned depth = 0;
    std::vector<std::string> ownLeases;
};

/// What a claim has brought, and when it is worth making the next one.
struct Outlook {
    /// Empty if no message can be sent now.
    std::vector<SendClaim> claims;
    /// Other messages are due. They may all be in full lanes, and then the end of a send is the time to claim again.
    bool moreIsDue = false;
    /// Other messages are due, and one of their lanes may have room, so the caller should claim again at once.
    bool shouldClaimAgain = false;
    /// The next time at which a message becomes due or expires.
    std::optional<Time> nextChange;
};

/// Only one thread may use it at a time.
class Lanes {
public:
    Lanes(Database& database, Duration leaseTime, unsigned parallelPerPartner)
        : database_(database), leaseTime_(leaseTime), parallelPerPartner_(parallelPerPartner) {}

    /// Up to `most` messages, each under a lease of its own. The most urgent come first.
    ///
    /// A gateway that has few sending threads left sets `isShortOfThreads`, so that partners who do not answer cannot
    /// take those as well. Each lane then has room for one send only, and EDIFACT that has failed before is passed
    /// over.
    Outlook claim(unsigned most, Time now, bool isShortOfThreads, const ClaimAhead& ahead);

private:
    Rows leaseNextMessages(unsigned most, Time now, bool isShortOfThreads, const ClaimAhead& ahead);
    void passTurnOn(const Message& claimed);

    Database& database_;
    Duration leaseTime_;
    unsigned parallelPerPartner_;
    /// For each priority, the MP-ID of the partner that this gateway has served last. The next claim starts after it.
    std::vector<std::string> lastServedPartners_{allDomains.size()};
};

}  // namespace marktbote::db
