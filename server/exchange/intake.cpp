#include "server/exchange/intake.h"

#include <fmt/core.h>

#include "crypto/container/shape.h"
#include "crypto/digest.h"
#include "crypto/mime/encodings.h"
#include "db/handover_queue.h"
#include "db/outbound_store.h"
#include "server/exchange/description.h"
#include "server/exchange/judge.h"
#include "server/notices/offers.h"

namespace marktbote {
namespace {

/// The addresses of all the routes of a schedule. Other files have one route, and so nothing to fall back on.
std::vector<std::string> fallbacksOf(const Message& message, const Snapshot& snapshot, Time now) {
    const Identity* identity = snapshot.identity(message.from);
    const Partner* partner = snapshot.partner(message.to);
    std::vector<std::string> addresses;
    if (identity && partner && message.domain == Domain::Schedule) {
        std::ranges::transform(partner->sendingRoutes(identity->id, Domain::Schedule, now),
                               std::back_inserter(addresses), &Route::address);
    }
    return addresses;
}

}  // namespace

LedgerIntake::LedgerIntake(const Surroundings& surroundings, Notices& notices, Newcomers& newcomers,
                           PathSwitch& pathSwitch, std::function<void()> onReceived)
    : around_(surroundings),
      notices_(notices),
      newcomers_(newcomers),
      pathSwitch_(pathSwitch),
      onReceived_(std::move(onReceived)),
      store_(surroundings.database, surroundings.config.limits.strangerQuota),
      messages_(surroundings.database, surroundings.space) {}

Taken LedgerIntake::take(const Arrival& arrival, const WriteReceipt& writeReceipt) {
    const Time now = around_.clock.now();
    Judgement judgement = judge(arrival, now);
    db::Inbound& inbound = judgement.inbound;
    inbound.message.id = newUuid(now);
    inbound.message.createdAt = now;
    if (const auto first = firstAttempts_.find(inbound)) {
        inbound.message.receivedAt = std::min(inbound.message.receivedAt, first);
    }
    try {
        Taken taken = store(judgement, writeReceipt);
        firstAttempts_.forget(inbound);
        newcomers_.followUp(judgement);
        return taken;
    } catch (const std::exception&) {
        firstAttempts_.note(inbound);
        throw;
    }
}

Judgement LedgerIntake::judge(const Arrival& arrival, Time now) {
    // A first message may lack a CRL, and then its sender.
    constexpr int mostLessons = 2;
    for (int lessons = 0;; ++lessons) {
        const auto snapshot = around_.registry.current();
        Judgement judgement = judgeArrival(arrival, now, *snapshot, around_.config, around_.space);
        if (lessons == mostLessons || !newcomers_.learnFrom(judgement, snapshot->version())) {
            return judgement;
        }
    }
}

void LedgerIntake::advancePathSwitch(const Judgement& judgement) {
    if (const Message& message = judgement.inbound.message; message.channel == Channel::As4 && !message.problem) {
        pathSwitch_.takeArrival(judgement.inbound, judgement.sightings.front().certificate);
    }
}

Taken LedgerIntake::store(Judgement& judgement, const WriteReceipt& writeReceipt) {
    db::Inbound& inbound = judgement.inbound;
    const std::optional<Problem>& problem = inbound.message.problem;
    // A certificate may expire between a message and its retry. What we have accepted must not then be called refused.
    if (auto earlier = writeReceipt && problem ? store_.answerExactRepeat(inbound) : std::nullopt) {
        return {*earlier};
    }
    if (problem && problem->code == ProblemCode::NotJudged) {
        return keepForLater(judgement, writeReceipt != nullptr);
    }
    try {
        inbound.receipt = writeReceipt ? writeReceipt(judgement.verdict) : "";
    } catch (const TokenAway& failure) {
        // The key that has opened it may be elsewhere than the one that signs.
        inbound.message.state = State::Rejected;
        inbound.message.problem = {ProblemCode::NotJudged, failure.what(), Blame::Us};
        inbound.message.handover.reset();
        return keepForLater(judgement, true);
    }
    if (problem) {
        return reject(inbound, judgement.provenance);
    }
    advancePathSwitch(judgement);
    Taken taken{accept(inbound)};
    offerSightings(judgement.sightings, inbound.message, notices_, around_);
    return taken;
}

/// A receipt would be a verdict, so where one is owed the partner is told to try later, and we keep the file as well.
Taken LedgerIntake::keepForLater(const Judgement& judgement, bool owesReceipt) {
    const Message& message = judgement.inbound.message;
    const bool isKept =
        (owesReceipt && store_.isWaiting(message)) || reject(judgement.inbound, judgement.provenance).kept;
    if (owesReceipt || !isKept) {
        throw Unavailable(message.problem->detail);
    }
    return {};
}

bool LedgerIntake::takeBounce(const Bounce& bounce) {
    db::OutboundStore outbound(around_.database);
    const auto mail = outbound.findMail(bounce.transportIds);
    if (!mail) {
        return false;
    }
    const Time now = around_.clock.now();
    if (!bounce.isFinal) {
        outbound.addEvent(mail->id, {now, "mail-report", bounce.reason});
        around_.log.warning(fmt::format("a mail server reports on {}: {}", summarise(*mail), bounce.reason), mail->id);
        return true;
    }
    const Problem problem{
        ProblemCode::Refused,
        fmt::format("the mail has come back: {}; clear that up with the partner, then retry", bounce.reason)};
    const auto bounced = outbound.bounce(mail->id, problem, fallbacksOf(*mail, *around_.registry.current(), now), now);
    if (bounced && bounced->state == State::Failed) {
        around_.log.error(fmt::format("failed to deliver {}: {}", summarise(*bounced), problem.text()), bounced->id);
        notices_.alertOfFailure(*bounced, problem);
        onReceived_();
    } else if (bounced) {
        around_.log.warning(
            fmt::format("{} has bounced, and takes its next route: {}", summarise(*bounced), bounce.reason),
            bounced->id);
    }
    return true;
}

std::string LedgerIntake::accept(const db::Inbound& inbound) {
    db::Acceptance acceptance = store_.accept(inbound);
    if (acceptance.repeat) {
        around_.log.info(fmt::format("message {} came again, and was confirmed again", acceptance.messageId),
                         acceptance.messageId);
    } else if (inbound.message.service) {
        around_.log.info("answered " + summarise(inbound.message), inbound.message.id);
    } else {
        around_.log.info("received " + summarise(inbound.message), inbound.message.id);
        around_.activity.count(inbound.message.channel, State::Received);
        for (const Message& file : acceptance.inDoubt) {
            notices_.alertOfAnswer(file);
        }
        if (inbound.message.handover != Handover::Api) {
            onReceived_();
        }
    }
    return std::move(acceptance.receipt);
}

Taken LedgerIntake::reject(const db::Inbound& inbound, db::Provenance provenance) {
    const bool kept = store_.reject(inbound, provenance);
    rejections_ += kept ? 1 : 0;
    around_.activity.count(inbound.message.channel, State::Rejected);
    const auto& problem = inbound.message.problem;
    around_.log.warning(
        fmt::format("rejected {}{}: {}", summarise(inbound.message),
                    kept ? "" : " and did not keep it (limits.stranger_quota)", problem ? problem->text() : ""),
        inbound.message.id);
    return {inbound.receipt, kept};
}

Message LedgerIntake::reprocess(const std::string& id) {
    Message message = messages_.get(id);
    requireBytes(message);
    if (message.state == State::Rejected) {
        message = replaceVerdict(judgeAgain(message));
    } else if (message.service) {
        throw Conflict("this call of an AS4 service has no file to put in the inbox");
    } else if (message.state == State::Collected) {
        const auto snapshot = around_.registry.current();
        const Identity* identity = snapshot->identity(message.to);
        const Handover way =
            identity ? handoverFor(*identity, message.domain.value_or(Domain::Market), around_.config) : Handover::Api;
        message =
            db::HandoverQueue(around_.database, around_.config.sending.lease).putBack(id, way, around_.clock.now());
    } else if (message.state != State::Received) {
        throw Conflict("only a message that came in can be reprocessed; one that goes out is retried");
    }
    onReceived_();
    return message;
}

Judgement LedgerIntake::judgeAgain(const Message& rejected) {
    const Arrival arrival{.channel = rejected.channel,
                          .claim = store_.claimOf(rejected),
                          .transportId = rejected.transportId,
                          .wire = messages_.content(rejected.id, db::ContentKind::Wire),
                          .receivedAt = rejected.receivedAt.value_or(rejected.createdAt)};
    Judgement judgement =
        judgeArrival(arrival, around_.clock.now(), *around_.registry.current(), around_.config, around_.space);
    judgement.inbound.message.id = rejected.id;
    judgement.inbound.message.createdAt = rejected.createdAt;
    return judgement;
}

Message LedgerIntake::replaceVerdict(const Judgement& judgement) {
    advancePathSwitch(judgement);
    Message message = store_.replaceVerdict(judgement.inbound, around_.clock.now());
    onReceived_();
    around_.log.info(fmt::format("reprocessed {}: {}", summarise(message), nameOf(message.state)), message.id);
    return message;
}

std::string LedgerIntake::claimedNameOf(const Message& rejected) {
    std::string name = store_.claimOf(rejected).fileName;
    if (name.empty() && rejected.channel == Channel::As2) {
        // RzÜ 7.6 has it in the subject.
        const mime::Entity wire = parseContainerFile(messages_.content(rejected.id, db::ContentKind::Wire));
        return mime::decodeHeaderText(wire.headers.find("Subject").value_or(""));
    }
    return name.empty() && rejected.channel == Channel::Sftp ? rejected.transportId : name;
}

}  // namespace marktbote
