// Chooses what to send next. The queue is seen as lanes, one for each partner and domain, each with room for a few
// sends at a time. So a Redispatch file never waits for a load profile, and a claim steps over a full lane at once,
// however long it is. Urgent domains go first, the partners of a domain take turns, and a lane gives its oldest.
//
// The choice itself is the SQL function claim_next_send. For one thread at a time.
#pragma once

#include "db/send_queue.h"

namespace marktbote::db {

struct Outlook {
    std::optional<SendClaim> claim;
    /// More is due, though perhaps in a lane that is full.
    bool moreIsDue = false;
    /// Another claim may succeed at once.
    bool isWorthAnother = false;
    /// When something next becomes due or expires.
    std::optional<Time> nextChange;
};

class Lanes {
public:
    Lanes(Database& database, Duration leaseTime, unsigned parallelPerPartner)
        : database_(database), leaseTime_(leaseTime), parallelPerPartner_(parallelPerPartner) {}

    /// A message that is due, whose lane has room, and that waits for no earlier schedule. While `scarce`, that room is
    /// one send, and EDIFACT that has failed before must wait: partners that hang cannot take the last places.
    Outlook claim(const std::string& lease, Time now, bool scarce);

private:
    Database& database_;
    Duration leaseTime_;
    unsigned parallelPerPartner_;
    /// By priority.
    std::vector<std::string> lastServed_{allDomains.size()};
};

}  // namespace marktbote::db
