// The one place that decides what becomes of a message after a try: delivered, tried again, held, or failed for good.
//
// It is final only when the partner has said no, or the file can never be sent. Whatever an operator or time can mend
// keeps the message in the queue, until its lifetime ends. Nothing here does I/O.
#pragma once

#include "connectors/connector.h"
#include "db/send_queue.h"

namespace marktbote {

class RetryPolicy {
public:
    /// `partner` is null if it has been removed. The claim and the partner must outlive the policy.
    RetryPolicy(const db::SendClaim& claim, const Partner* partner, Duration longestPause, Time now)
        : claim_(claim), partner_(partner), longestPause_(longestPause), now_(now) {}

    /// The connector has tried this route.
    db::SendRecord afterAnswer(const SendResult& result, const Route& route) const;
    /// We could not even try, for want of something that an operator must add, such as a route or a certificate.
    db::SendRecord afterObstacle(const Problem& problem) const;
    /// Our HSM is away. It comes back without a change to the registry, so the message is not held.
    db::SendRecord afterTokenAway(const TokenAway& failure) const;
    static db::SendRecord afterTooLarge(const TooLarge& failure);

private:
    /// The pause grows with each failure, and is at least as long as the partner has asked for.
    Time nextTry(Duration askedFor) const;

    const db::SendClaim& claim_;
    const Partner* partner_;
    Duration longestPause_;
    Time now_;
};

/// Of the results of several routes, the one that keeps the message going soonest counts.
bool isMoreHopeful(const db::SendRecord& one, const db::SendRecord& other);

}  // namespace marktbote
