#include "server/backend/courier.h"

#include <fmt/core.h>

#include "base/backoff.h"
#include "crypto/digest.h"
#include "db/message_store.h"
#include "market/message_summary.h"

namespace marktbote {
namespace {

constexpr Duration pollInterval = std::chrono::milliseconds(500);
/// Short, because deadlines run while a file waits, and the other side is the company's own.
constexpr Duration longestPause = std::chrono::seconds(30);

db::BackendWay wayOf(db::HandoverTarget target) {
    if (target == db::HandoverTarget::ErrorFolder) {
        return db::BackendWay::ErrorFolder;
    }
    return target == db::HandoverTarget::Folder ? db::BackendWay::Inbox : db::BackendWay::Webhook;
}

}  // namespace

Courier::Courier(db::HandoverLane lane, const Context& context, LeaseKeeper& leases, Deliver deliver)
    : lane_(std::move(lane)),
      context_(context),
      leases_(leases),
      deliver_(std::move(deliver)),
      queue_(context.database, context.config.sending.lease),
      faults_(context, lane_.backend, wayOf(lane_.target), lane_.text()),
      worker_(fmt::format("the hand-over by {}", lane_.text()), context.log, [this] { return step(); }) {}

Duration Courier::step() {
    if (!hasPassed(pauseEnd_)) {
        return pause_;
    }
    const Time now = context_.clock.now();
    const Deadline leaseEnd = leases_.endOfNewLease();
    const auto claim = cutOff_.load() == Deadline::max() ? queue_.claim(lane_, newUuid(now), now) : std::nullopt;
    if (!claim) {
        return pollInterval;
    }
    const auto lease = leases_.keep(claim->lease, leaseEnd);
    Phrase outcome;
    try {
        const Bytes payload = context_.messages.bytesOf(claim->message.id).content(db::ContentKind::Payload);
        outcome = deliver_({*claim, queue_, payload, [&] {
                                return lease->isLost() || hasPassed(cutOff_);
                            }});
    } catch (const std::exception& failure) {
        if (lease->isLost()) {
            // The try was given up, which says nothing about the company's system.
            return Duration::zero();
        }
        postpone(*claim, failure);
        return Duration::zero();
    }
    pause_ = Duration::zero();
    queue_.finish(*claim, outcome, context_.clock.now());
    return Duration::zero();
}

void Courier::postpone(const db::HandoverClaim& claim, const std::exception& failure) {
    if (claim.failures == 0) {
        context_.log.warning(
            fmt::format("cannot hand over {} yet, and keeps trying: {}", summarise(claim.message), failure.what()),
            claim.message.id);
    }
    const Time now = context_.clock.now();
    queue_.postpone(claim, phraseOf(failure), now, now + backoff(claim.failures + 1, longestPause));
    faults_.failed(failure);
    if (dynamic_cast<const Unavailable*>(&failure)) {
        pause_ = std::min(pause_ + Duration(10), pollInterval);
        pauseEnd_ = deadlineIn(pause_);
    }
}

}  // namespace marktbote
