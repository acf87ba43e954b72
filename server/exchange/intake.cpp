#include "server/exchange/intake.h"

#include <fmt/core.h>

#include "crypto/digest.h"
#include "db/handover_queue.h"
#include "server/exchange/description.h"
#include "server/exchange/judge.h"

namespace marktbote {

LedgerIntake::LedgerIntake(const Surroundings& surroundings, std::function<void()> onReceived)
    : around_(surroundings),
      onReceived_(std::move(onReceived)),
      store_(surroundings.database, surroundings.config.limits.strangerQuota),
      messages_(surroundings.database, surroundings.space) {}

std::string LedgerIntake::take(const Arrival& arrival, const WriteReceipt& writeReceipt) {
    const Time now = around_.clock.now();
    Judgement judgement = judgeArrival(arrival, now, *around_.registry.current(), around_.config, around_.space);
    db::Inbound& inbound = judgement.inbound;
    inbound.message.id = newUuid(now);
    inbound.message.createdAt = now;
    inbound.bodySha256 = sha256Hex(arrival.container.body);
    if (!inbound.message.problem) {
        inbound.receipt = writeReceipt(judgement.verdict);
        return accept(inbound);
    }
    // A certificate may expire between a message and its retry. What we have accepted must not then be called refused.
    if (auto earlier = store_.answerExactRepeat(inbound)) {
        return *earlier;
    }
    inbound.receipt = writeReceipt(judgement.verdict);
    return reject(inbound, judgement.namesPartner);
}

std::string LedgerIntake::accept(const db::Inbound& inbound) {
    db::Acceptance acceptance = store_.accept(inbound);
    if (acceptance.repeat) {
        around_.log.info(fmt::format("message {} came again, and was confirmed again", acceptance.messageId));
    } else {
        around_.log.info("received " + summarise(inbound.message));
        if (inbound.message.handover != Handover::Api) {
            onReceived_();
        }
    }
    return std::move(acceptance.receipt);
}

std::string LedgerIntake::reject(const db::Inbound& inbound, bool namesPartner) {
    const bool kept = store_.reject(inbound, namesPartner);
    const auto& problem = inbound.message.problem;
    around_.log.warning(fmt::format("rejected {}{}: {}", summarise(inbound.message),
                                    kept ? "" : " and did not keep it (limits.stranger_quota)",
                                    problem ? problem->text() : ""));
    return inbound.receipt;
}

Message LedgerIntake::reprocess(const std::string& id) {
    Message message = messages_.get(id);
    if (message.state == State::Rejected) {
        message = judgeAgain(message);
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

Message LedgerIntake::judgeAgain(const Message& rejected) {
    const Arrival arrival{.channel = rejected.channel,
                          .claimedSender = rejected.from,
                          .claimedReceiver = rejected.to,
                          .transportId = rejected.transportId,
                          .container = mime::Entity::parse(messages_.content(rejected.id, db::ContentKind::Wire))};
    const Time receivedAt = rejected.receivedAt.value_or(rejected.createdAt);
    db::Inbound inbound =
        judgeArrival(arrival, receivedAt, *around_.registry.current(), around_.config, around_.space).inbound;
    inbound.message.id = rejected.id;
    inbound.message.createdAt = rejected.createdAt;
    Message message = store_.replaceVerdict(std::move(inbound), around_.clock.now());
    around_.log.info(fmt::format("reprocessed {}: {}", summarise(message), nameOf(message.state)));
    return message;
}

}  // namespace marktbote
