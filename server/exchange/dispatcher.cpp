#include "server/exchange/dispatcher.h"

#include <fmt/core.h>
#include <sys/resource.h>

#include "base/backoff.h"
#include "crypto/digest.h"
#include "server/exchange/description.h"
#include "server/exchange/send_attempt.h"

namespace marktbote {
namespace {

/// For what other gateways on the database have queued or left.
constexpr Duration pollInterval = std::chrono::seconds(1);

void report(const Log& log, Notices& notices, const Message& message, const db::SendRecord& record) {
    if (!record.problem) {
        log.info("delivered " + summarise(message), message.id);
    } else if (record.state == State::Failed) {
        log.error(fmt::format("failed to deliver {}: {}", summarise(message), record.problem->text()), message.id);
        notices.alertOfFailure(message, *record.problem);
    } else if (record.problem != message.problem) {
        log.warning(fmt::format("{} is {}: {}", summarise(message), nameOf(record.state), record.problem->text()),
                    message.id);
    }
}

/// Sealing bulk files can fill every core. On Linux the priority is a thread's own.
void yieldToUrgentWork() {
    constexpr int niceness = 10;
    ::setpriority(PRIO_PROCESS, 0, std::max(niceness, ::getpriority(PRIO_PROCESS, 0)));
}

}  // namespace

Dispatcher::Dispatcher(const Surroundings& surroundings, const Channels& channels, LeaseKeeper& leases,
                       Notices& notices, PathSwitch& pathSwitch)
    : around_(surroundings),
      channels_(channels),
      leases_(leases),
      notices_(notices),
      pathSwitch_(pathSwitch),
      queue_(surroundings.database),
      lanes_(surroundings.database, surroundings.config.sending.lease, surroundings.config.sending.parallelPerPartner),
      busy_(surroundings.config.sending.parallelPerPartner),
      scheduler_("the dispatcher", surroundings.log, [this] { return schedule(); }) {}

Dispatcher::~Dispatcher() {
    beginShutdown(Duration::zero());
    // Before the scheduler goes, since a send wakes it when it ends.
    bulkSends_.reset();
    urgentSends_.reset();
}

void Dispatcher::wake() {
    scheduler_.wake();
}

void Dispatcher::wakeFor(const Message& message) {
    if (message.state != State::Queued || !busy_.makeWait(message)) {
        wake();
    }
}

void Dispatcher::reconsider(const std::optional<std::string>& partner) {
    queue_.bringForward(partner, around_.clock.now());
    wake();
}

void Dispatcher::beginShutdown(Duration grace) {
    const std::lock_guard lock(starting_);
    if (!isStopping()) {
        cutOff_ = deadlineIn(grace);
    }
}

Duration Dispatcher::schedule() {
    const Time start = around_.clock.now();
    // The change may have been made on another gateway.
    if (const auto version = around_.registry.current()->version(); version != consideredVersion_) {
        queue_.bringForward(std::nullopt, start);
        consideredVersion_ = version;
    }
    expireOverdue();
    // Raised before the look, so that a send that ends meanwhile does not go unnoticed.
    awaitsRoom_ = true;
    const db::Outlook outlook = startNextSend();
    awaitsRoom_ = outlook.moreIsDue;
    if (outlook.isWorthAnother) {
        return Duration::zero();
    }
    const Time next = outlook.nextChange.value_or(start + pollInterval);
    return std::clamp(next - around_.clock.now(), Duration::zero(), pollInterval);
}

void Dispatcher::expireOverdue() {
    if (!hasPassed(nextExpiry_)) {
        return;
    }
    const std::vector<Message> expired = queue_.expire(around_.clock.now());
    for (const Message& message : expired) {
        report(around_.log, notices_, message, {.state = State::Failed, .problem = message.problem});
    }
    // Not before every single claim of a busy queue. A claim passes over what has expired in any case.
    nextExpiry_ = deadlineIn(expired.empty() ? pollInterval / 4 : Duration::zero());
}

db::Outlook Dispatcher::startNextSend() {
    const std::lock_guard lock(starting_);
    if (isStopping() || inFlight_ >= around_.config.sending.parallel) {
        return {.moreIsDue = true};
    }
    const Time now = around_.clock.now();
    const bool scarce = inFlight_ > around_.config.sending.parallel / 2;
    db::Outlook outlook = lanes_.claim(newUuid(now), now, scarce);
    if (!outlook.claim) {
        return outlook;
    }
    ++inFlight_;
    busy_.enter(outlook.claim->message);
    try {
        const bool isBulk = outlook.claim->message.domain == Domain::Market;
        TaskGroup& sends = isBulk ? bulkSends_.value() : urgentSends_.value();
        sends.start([this, isBulk, claim = *outlook.claim] {
            if (isBulk) {
                yieldToUrgentWork();
            }
            const bool isDelivered = send(claim, *leases_.keep(claim.lease));
            --inFlight_;
            if (busy_.leave(claim.message) || awaitsRoom_ || !isDelivered) {
                wake();
            }
        });
    } catch (...) {
        --inFlight_;
        busy_.leave(outlook.claim->message);
        throw;
    }
    return outlook;
}

bool Dispatcher::send(const db::SendClaim& claim, const Lease& lease) {
    try {
        const Deadline end = deadlineIn(around_.config.limits.transferTime);
        const auto snapshot = around_.registry.current();
        const auto abandoned = [&] {
            return lease.isLost() || hasPassed(cutOff_) || hasPassed(end);
        };
        const db::SendRecord record =
            SendAttempt({around_, channels_, queue_, stalled_, notices_}, *snapshot, claim, abandoned).run();
        if (record.state == State::Delivered) {
            pathSwitch_.takeDelivery(claim.message);
        }
        recordPatiently(claim, record);
        if (!claim.message.service) {
            around_.activity.count(claim.message.channel, record.state);
        }
        report(around_.log, notices_, claim.message, record);
        if (record.state == State::Held && around_.registry.current() != snapshot) {
            // The certificate came while this try was under way, too late for it and too early to resume it.
            queue_.bringForward(std::nullopt, around_.clock.now());
        }
        return record.state == State::Delivered;
    } catch (const std::exception& failure) {
        around_.log.error(fmt::format("could not try {}: {}", summarise(claim.message), failure.what()),
                          claim.message.id);
        try {
            queue_.release(claim,
                           around_.clock.now() + backoff(claim.failures + 1, around_.config.sending.longestPause));
        } catch (const std::exception&) {
            // The lease runs out by itself.
        }
        return false;
    }
}

/// A receipt that we hold is worth waiting for the database: without it the file would be sent once more.
void Dispatcher::recordPatiently(const db::SendClaim& claim, const db::SendRecord& record) {
    while (true) {
        try {
            queue_.record(claim, record, around_.clock.now());
            return;
        } catch (const Unavailable&) {
            if (record.state != State::Delivered || hasPassed(cutOff_)) {
                throw;
            }
            std::this_thread::sleep_for(pollInterval);
        }
    }
}

}  // namespace marktbote
