#include "server/exchange/inbound/intake.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/digest.h"
#include "db/handover_queue.h"
#include "db/message_rows.h"
#include "db/outbound_store.h"
#include "server/exchange/description.h"
#include "server/exchange/inbound/destination.h"
#include "server/exchange/inbound/judge.h"
#include "server/notices/offers.h"

namespace marktbote {
namespace {

/// The addresses of all the routes of a schedule. Other files have one route, and so nothing to fall back on.
std::vector<std::string> fallbacksOf(const Message& message, const TrustSnapshot& snapshot, Time now) {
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

LedgerIntake::LedgerIntake(const Context& context, const Channels& channels, Notices& notices)
    : context_(context),
      notices_(notices),
      channels_(channels),
      store_(context.database, context.config.limits.strangerQuota,
             std::bind_front(&Alerts::ofAnswer, &notices.alerts())) {}

Taken LedgerIntake::take(const Arrival& arrival, const WriteReceipt& writeReceipt) {
    const Time now = context_.clock.now();
    db::SharedCommit::Announcement announcement = store_.announce();
    Judgement judgement = judge(arrival, now);
    db::Inbound& inbound = judgement.inbound;
    inbound.message.id = newUuid(now);
    inbound.message.createdAt = now;
    if (const auto first = firstAttempts_.find(inbound)) {
        inbound.message.receivedAt = std::min(inbound.message.receivedAt, first);
    }
    try {
        Taken taken = store(judgement, writeReceipt, std::move(announcement));
        firstAttempts_.forget(inbound);
        channels_.running(arrival.channel).followUp(judgement);
        return taken;
    } catch (const std::exception&) {
        firstAttempts_.note(inbound);
        throw;
    }
}

Judgement LedgerIntake::judge(const Arrival& arrival, Time now) {
    // The first message of a stranger may lack two things in turn: the CRL of its CA, and then its sender as a partner.
    constexpr int mostRounds = 3;
    const ChannelRules& rules = channels_.rulesOf(arrival.channel);
    RunningChannel& channel = channels_.running(arrival.channel);
    for (int round = 1;; ++round) {
        const auto snapshot = context_.trust.current();
        Judgement judgement = judgeArrival(arrival, rules, now, *snapshot, context_.config, context_.space);
        if (round == mostRounds || !channel.fetchWhatIsLacking(judgement, snapshot->version())) {
            return judgement;
        }
    }
}

void LedgerIntake::noteIfAccepted(const Judgement& judgement) {
    if (const Message& message = judgement.inbound.message; !message.problem) {
        channels_.running(message.channel).noteAcceptance(judgement);
    }
}

Taken LedgerIntake::store(Judgement& judgement, const WriteReceipt& writeReceipt,
                          db::SharedCommit::Announcement announcement) {
    db::Inbound& inbound = judgement.inbound;
    const std::optional<Problem>& problem = inbound.message.problem;
    // A certificate may expire between a message and its retry. A retry of what we have accepted gets the first receipt
    // all the same.
    if (auto earlier = writeReceipt && problem ? store_.answerExactRepeat(inbound) : std::nullopt) {
        return {*earlier};
    }
    if (problem && problem->code == ProblemCode::NotJudged) {
        return keepForLater(judgement, writeReceipt != nullptr);
    }
    try {
        inbound.receipt = writeReceipt ? writeReceipt(judgement.verdict) : "";
    } catch (const TokenAway& failure) {
        // The key that signs the receipt may be in the HSM even though the one that opened the file is not.
        inbound.message.state = State::Rejected;
        inbound.message.problem = {ProblemCode::NotJudged, failure.phrase(), Blame::Us};
        inbound.message.handover.reset();
        return keepForLater(judgement, true);
    }
    if (problem) {
        return reject(inbound, judgement.provenance);
    }
    noteIfAccepted(judgement);
    Taken taken{accept(inbound, std::move(announcement))};
    offerSightings(judgement.sightings, inbound.message, notices_, context_);
    return taken;
}

/// Stores an arrival that we cannot judge yet. A receipt could only say yes or no, so on a channel that owes one this
/// throws as well, and the partner is told to try later.
Taken LedgerIntake::keepForLater(const Judgement& judgement, bool owesReceipt) {
    const Message& message = judgement.inbound.message;
    const bool isKept =
        (owesReceipt && store_.isWaiting(message)) || reject(judgement.inbound, judgement.provenance).kept;
    if (owesReceipt || !isKept) {
        throw Unavailable(message.problem->detail);
    }
    return {};
}

/// For a report that does not say that the mail has failed to reach its recipient.
void LedgerIntake::noteReport(const Message& mail, const Bounce& report) {
    db::OutboundStore outbound(context_.database);
    const Event event{context_.clock.now(), "mail-report", report.reason};
    context_.log.warning(fmt::format("a mail server reports on {}: {}", summarise(mail), report.reason.text()),
                         mail.id);
    if (!report.isFinal) {
        outbound.addEvent(mail.id, event);
        return;
    }
    // The other address may be an archive that gets a copy, or the very mailbox behind the partner's alias.
    const Finding doubt{"other-recipient", say("inbound.other-recipient")};
    const Notice alert =
        notices_.alerts().hourly("doubt " + mail.to, say("inbound.other-recipient-subject", {{"partner", mail.to}}),
                                 sayAll({sayMessage(mail), report.reason, doubt.detail}, "\n"));
    outbound.noteDoubt(mail.id, event, doubt, alert);
    context_.news.noticeQueued.publish();
}

bool LedgerIntake::takeBounce(const Bounce& bounce) {
    db::OutboundStore outbound(context_.database);
    const auto mail = outbound.findSent(bounce.channel, bounce.transportIds);
    if (!mail) {
        return false;
    }
    const Time now = context_.clock.now();
    const db::ReportedMail reported = store_.reportedMail(mail->id);
    const bool fails = bounce.fails(reported.recipient);
    // Whoever knows a Message-ID could add events without end, so further reports are a stranger's mail.
    constexpr std::int64_t mostReports = 50;
    const bool isUnsettled = mail->state == State::Delivered || mail->state == State::Queued;
    if (reported.reports >= mostReports && !(fails && isUnsettled)) {
        return false;
    }
    if (!fails) {
        noteReport(*mail, bounce);
        return true;
    }
    if (isUnsettled) {
        context_.messages.bytesOf(mail->id).bringBack(now);
    }
    const Problem problem{ProblemCode::Refused, say("inbound.bounced", {{"reason", bounce.reason}})};
    const auto bounced =
        outbound.bounce(mail->id, bounce.channel, problem, fallbacksOf(*mail, *context_.trust.current(), now),
                        std::bind_front(&Alerts::ofFailure, &notices_.alerts()), now);
    if (bounced && bounced->state == State::Failed) {
        context_.log.error(fmt::format("failed to deliver {}: {}", summarise(*bounced), problem.text()), bounced->id);
        context_.news.noticeQueued.publish();
        context_.news.handoverDue.publish();
    } else if (bounced) {
        context_.log.warning(
            fmt::format("{} has bounced, and takes its next route: {}", summarise(*bounced), bounce.reason.text()),
            bounced->id);
    }
    return true;
}

std::string LedgerIntake::accept(const db::Inbound& inbound, db::SharedCommit::Announcement announcement) {
    db::Acceptance acceptance = store_.accept(inbound, std::move(announcement));
    if (acceptance.repeat) {
        context_.log.info(fmt::format("message {} came again, and was confirmed again", acceptance.messageId),
                          acceptance.messageId);
    } else if (inbound.message.service) {
        context_.log.info("answered " + summarise(inbound.message), inbound.message.id);
    } else {
        context_.log.info("received " + summarise(inbound.message), inbound.message.id);
        context_.activity.count(inbound.message.channel, State::Received);
        for (const Message& file : acceptance.inDoubt) {
            context_.log.warning(sayAnswerStatus(file).text(), file.id);
            context_.news.noticeQueued.publish();
        }
        if (inbound.message.handover != Handover::Api) {
            context_.news.fileReceived.publish(inbound.message.destination());
        }
    }
    return std::move(acceptance.receipt);
}

Taken LedgerIntake::reject(const db::Inbound& inbound, db::Provenance provenance) {
    const bool kept = store_.reject(inbound, provenance);
    rejections_ += kept ? 1 : 0;
    context_.activity.count(inbound.message.channel, State::Rejected);
    const auto& problem = inbound.message.problem;
    context_.log.warning(
        fmt::format("rejected {}{}: {}", summarise(inbound.message),
                    kept ? "" : " and did not keep it (limits.stranger_quota)", problem ? problem->text() : ""),
        inbound.message.id);
    return {inbound.receipt, kept};
}

Message LedgerIntake::reprocess(const std::string& id, std::optional<State> expected,
                                const std::optional<std::string>& backend, const db::IdentityLimit& identities) {
    Message message = context_.messages.get(id);
    // Each step below looks at the state once more, under a lock.
    db::requireState(message, expected);
    requireBytes(message);
    if (backend) {
        context_.config.requireBackend(*backend);
    }
    db::HandoverQueue queue(context_.database, context_.config.sending.lease);
    if (message.state == State::Rejected) {
        Judgement judgement = judgeAgain(message);
        Message& judged = judgement.inbound.message;
        if (!db::isWithin(identities, judged.owner())) {
            throw Conflict(say("access.file-of-other-identity"));
        }
        if (identities) {
            requireNoPathSwitch(judged);
        }
        if (backend && judged.state == State::Received) {
            // It may have turned out to be another identity's than the one that the caller has seen.
            if (identities && !context_.config.requireBackend(*backend).sendsFor(judged.owner())) {
                throw Conflict(say("access.foreign-backend", {{"backend", inQuotes(*backend)}}));
            }
            judged = withBackend(judged, backend);
        }
        context_.messages.bytesOf(id).bringBack(context_.clock.now());
        message = replaceVerdict(judgement);
    } else if (message.service) {
        throw Conflict(say("inbound.call-has-no-file"));
    } else if (message.state == State::Collected || (message.state == State::Received && backend)) {
        message = withBackend(message, backend);
        if (message.handover != Handover::Api) {
            // Or else today's files would wait behind this one for an archive that is away.
            context_.messages.bytesOf(id).bringBack(context_.clock.now());
        }
        message = queue.handOverAnew(message, context_.clock.now());
    } else if (message.state != State::Received) {
        throw Conflict(say("inbound.reprocess-inbound-only"));
    }
    context_.news.handoverDue.publish();
    return message;
}

Message LedgerIntake::withBackend(Message message, const std::optional<std::string>& backend) const {
    if (backend) {
        message.backend = context_.config.requireBackend(*backend).name;
        message.isBackendChosen = true;
    }
    const auto snapshot = context_.registry.current();
    const Identity* identity = snapshot->identity(message.to);
    const FileFacts facts = factsOf(message);
    message.setDestination(identity && !message.isBackendChosen
                               ? destinationFor(*identity, facts, context_.config)
                               : destinationAt(message.backend, identity, facts.domain, context_.config));
    return message;
}

Judgement LedgerIntake::judgeAgain(const Message& rejected) {
    const Arrival arrival{.channel = rejected.channel,
                          .claim = store_.claimOf(rejected),
                          .transportId = rejected.transportId,
                          .wire = context_.messages.bytesOf(rejected.id).content(db::ContentKind::Wire),
                          .receivedAt = rejected.receivedAt.value_or(rejected.createdAt)};
    Judgement judgement = judgeArrival(arrival, channels_.rulesOf(rejected.channel), context_.clock.now(),
                                       *context_.trust.current(), context_.config, context_.space);
    judgement.inbound.message.id = rejected.id;
    judgement.inbound.message.createdAt = rejected.createdAt;
    return judgement;
}

std::string LedgerIntake::claimedNameOf(const Message& rejected) {
    if (std::string name = store_.claimOf(rejected).fileName; !name.empty()) {
        return name;
    }
    return channels_.rulesOf(rejected.channel).guessFileName(rejected, [&] {
        return context_.messages.bytesOf(rejected.id).content(db::ContentKind::Wire);
    });
}

Message LedgerIntake::replaceVerdict(const Judgement& judgement) {
    noteIfAccepted(judgement);
    Message message = store_.replaceVerdict(judgement.inbound, context_.clock.now());
    context_.news.handoverDue.publish();
    context_.log.info(fmt::format("reprocessed {}: {}", summarise(message), nameOf(message.state)), message.id);
    return message;
}

}  // namespace marktbote
