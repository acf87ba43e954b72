#include "db/handover_queue.h"

#include "db/message_rows.h"
#include "market/term_phrases.h"

namespace marktbote::db {
namespace {

/// IS TRUE keeps the planner from looking for the message among all that are uncollected.
constexpr const char* markCollected =
    "UPDATE messages SET state = 'collected' WHERE id = $1 AND (state = 'received') IS TRUE RETURNING 1";

}  // namespace

void scheduleHandover(MessageWrite& write, const Message& message, Time now) {
    if (message.handover.value_or(Handover::Api) == Handover::Api) {
        return;
    }
    HandoverTarget target = message.handover == Handover::Folder ? HandoverTarget::Folder : HandoverTarget::Webhook;
    if (message.direction == Direction::Out) {
        target = HandoverTarget::ErrorFolder;
    }
    write.add(
        {"INSERT INTO handovers (message_id, target, position, due_at) "
         "SELECT id, $1, position, $2 FROM message ON CONFLICT DO NOTHING",
         {target, now}});
}

void scheduleHandover(Session& transaction, const Message& message, Time now) {
    MessageWrite write = MessageWrite::addingTo(message.id);
    scheduleHandover(write, message, now);
    write.runIn(transaction);
}

std::optional<HandoverClaim> HandoverQueue::claim(HandoverTarget target, const std::string& lease, Time now) {
    const Rows rows = database_.query(
        "UPDATE handovers SET lease = $3, lease_until = now() + $4, claims = claims + 1 WHERE message_id = ("
        "  SELECT message_id FROM handovers WHERE target = $1 AND due_at <= $2 AND (lease IS NULL OR lease_until < "
        "now()) "
        "  ORDER BY position LIMIT 1 FOR UPDATE SKIP LOCKED) "
        "RETURNING message_id, failures, staged_in, claims",
        {target, now, lease, leaseTime_});
    if (rows.empty()) {
        return std::nullopt;
    }
    const Row& row = rows.front();
    return HandoverClaim{loadMessage(database_, row.text("message_id")), lease,
                         static_cast<unsigned>(row.number("failures")), row.optionalText("staged_in"),
                         static_cast<unsigned>(row.number("claims"))};
}

bool HandoverQueue::markStaged(const HandoverClaim& claim, const std::optional<std::string>& folder) {
    return !database_
                .query("UPDATE handovers SET staged_in = $3 WHERE message_id = $1 AND lease = $2 RETURNING 1",
                       {claim.message.id, claim.lease, folder})
                .empty();
}

void HandoverQueue::finish(const HandoverClaim& claim, const Phrase& detail, Time now) {
    // Whatever became of the lease, the file has been handed over.
    database_.transact([&](Session& transaction) {
        const std::string& id = claim.message.id;
        transaction.query("DELETE FROM handovers WHERE message_id = $1", {id});
        transaction.query(markCollected, {id});
        appendEvent(transaction, id,
                    {now, claim.message.direction == Direction::In ? "collected" : "returned", detail});
    });
}

void HandoverQueue::postpone(const HandoverClaim& claim, const Phrase& reason, Time now, Time due) {
    database_.transact([&](Session& transaction) {
        const std::string& id = claim.message.id;
        const Rows held = transaction.query(
            "UPDATE handovers SET lease = NULL, lease_until = NULL, failures = failures + 1, due_at = $3 "
            "WHERE message_id = $1 AND lease = $2 RETURNING 1",
            {id, claim.lease, due});
        // These tries never end, so only a change of reason is worth an event.
        const Rows last =
            transaction.query("SELECT detail FROM events WHERE message_id = $1 ORDER BY position DESC LIMIT 1", {id});
        if (!held.empty() && (last.empty() || last.front().text("detail") != reason.text())) {
            appendEvent(transaction, id, {now, "handover-failed", reason});
        }
    });
}

void HandoverQueue::acknowledge(const std::string& messageId, Time now) {
    database_.transact([&](Session& transaction) {
        const Message seen = loadMessage(transaction, messageId);
        if (seen.state != State::Received && seen.state != State::Collected) {
            throw Conflict(say("ledger.never-in-inbox", {{"state", sayTerm(seen.state)}}));
        }
        transaction.query("DELETE FROM handovers WHERE message_id = $1", {messageId});
        const Rows changed = transaction.query(markCollected, {messageId});
        if (!changed.empty()) {
            appendEvent(transaction, messageId, {now, "collected", say("ledger.acknowledged")});
        }
    });
}

Message HandoverQueue::putBack(const std::string& messageId, Handover way, Time now) {
    return database_.transact([&](Session& transaction) {
        Message message = lockMessage(transaction, messageId);
        if (message.state != State::Collected) {
            throw Conflict(say("ledger.state-changed", {{"state", sayTerm(message.state)}}));
        }
        requireBytes(message);
        message.state = State::Received;
        message.handover = way;
        updateMessage(transaction, message);
        scheduleHandover(transaction, message, now);
        appendEvent(transaction, messageId, {now, "reprocessed", say("ledger.put-back")});
        return message;
    });
}

void HandoverQueue::redirect(const MpId& identity, Domain domain, Handover way, Time now) {
    database_.transact([&](Session& transaction) {
        // One that is on its way this moment, or may have arrived already, stays where it is.
        const Rows freed = transaction.query(
            "DELETE FROM handovers USING messages WHERE id = message_id AND state = 'received' AND receiver = $1 "
            "AND domain = $2 AND handover <> $3 AND (lease IS NULL OR lease_until < now()) AND staged_in IS NULL "
            "RETURNING id",
            {identity.text(), domain, way});
        for (const Row& row : freed) {
            Message message = lockMessage(transaction, row.text("id"));
            message.handover = way;
            updateMessage(transaction, message);
            scheduleHandover(transaction, message, now);
            appendEvent(transaction, message.id,
                        {now, "redirected", say("ledger.redirected", {{"way", sayTerm(way)}})});
        }
    });
}

}  // namespace marktbote::db
