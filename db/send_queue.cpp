#include "db/send_queue.h"

#include <fmt/core.h>

#include "base/text.h"
#include "db/content.h"
#include "db/handover_queue.h"
#include "db/locks.h"
#include "db/message_rows.h"

namespace marktbote::db {
namespace {

/// A relay may bounce a mail faster than we note that it has taken it.
bool hasBouncedAlready(Session& transaction, const SendClaim& claim, const SendRecord& result) {
    if (claim.message.channel != Channel::Email) {
        return false;
    }
    transaction.query("SELECT FROM queue WHERE message_id = $1 FOR UPDATE", {claim.message.id});
    return !transaction
                .query("SELECT FROM messages WHERE id = $1 AND $2 = ANY(bounced)", {claim.message.id, result.address})
                .empty();
}

/// Updates or removes the queue's row. False if the result no longer counts.
bool settleQueue(Session& transaction, const SendClaim& claim, const SendRecord& result) {
    const std::string& id = claim.message.id;
    if (result.state == State::Delivered) {
        transaction.query("DELETE FROM queue WHERE message_id = $1", {id});
        return true;
    }
    if (result.state == State::Failed) {
        return !transaction
                    .query("DELETE FROM queue WHERE message_id = $1 AND lease = $2 RETURNING 1", {id, claim.lease})
                    .empty();
    }
    const bool held = result.state == State::Held;
    return !transaction
                .query(
                    "UPDATE queue SET lease = NULL, lease_until = NULL, due_at = $3, held = $4, failures = failures + "
                    "$5 "
                    "WHERE message_id = $1 AND lease = $2 RETURNING 1",
                    {id, claim.lease, result.nextTry, held, held ? 0 : 1})
                .empty();
}

Event eventFor(const SendRecord& result, Time now) {
    const std::string detail = result.problem ? result.problem->text() : result.proof;
    if (result.state == State::Queued) {
        return {now, "try-failed", fmt::format("{}; next try at {}", detail, formatTime(result.nextTry))};
    }
    return {now, std::string(nameOf(result.state)), detail};
}

}  // namespace

std::optional<SendClaim> SendQueue::claim(const std::string& lease, Time now, bool scarce) {
    return database_.transact([&](Session& transaction) -> std::optional<SendClaim> {
        // One claim at a time among all gateways, or two could each see room for one more send to a partner.
        lock(transaction, LockKind::Claim);
        const Rows rows = transaction.query(
            "UPDATE queue SET lease = $2, lease_until = now() + $3 WHERE message_id = ("
            "  SELECT message_id FROM queue AS candidate "
            "  WHERE due_at <= $1 AND expires_at > $1 AND (lease IS NULL OR lease_until < now()) "
            "    AND (partner, priority) NOT IN (SELECT partner, priority FROM queue "
            "                                    WHERE lease IS NOT NULL AND lease_until >= now() "
            "                                    GROUP BY partner, priority HAVING count(*) >= $4) "
            "    AND NOT ($5 AND failures > 0 AND priority = $6) "
            "    AND NOT (keeps_order AND EXISTS (SELECT FROM queue WHERE partner = candidate.partner AND keeps_order "
            "                                     AND position < candidate.position)) "
            "  ORDER BY priority, position LIMIT 1 FOR UPDATE SKIP LOCKED) "
            "RETURNING message_id, failures",
            {now, lease, leaseTime_, scarce ? 1 : parallelPerPartner_, scarce, priorityOf(Domain::Market)});
        if (rows.empty()) {
            return std::nullopt;
        }
        const Row& row = rows.front();
        const std::string& id = row.text("message_id");
        const Row more = transaction
                             .query(
                                 "SELECT sealed_with, send_note <> '' AS has_note, array_to_string(bounced, ' ') AS "
                                 "bounced FROM messages WHERE id = $1",
                                 {id})
                             .front();
        return SendClaim{loadMessage(transaction, id),
                         lease,
                         static_cast<unsigned>(row.number("failures")),
                         more.optionalText("sealed_with").value_or(""),
                         more.flag("has_note"),
                         split(more.text("bounced"), ' ')};
    });
}

void SendQueue::storeSealed(const SendClaim& claim, const SealedRecord& sealed, Time now) {
    database_.transact([&](Session& transaction) {
        const std::string& id = claim.message.id;
        if (!claim.sealedWith.empty()) {
            using enum ContentKind;
            removeContent(transaction, id, {Wire, Signed, SignedHead, Signature});
        }
        storeContent(transaction, id, ContentKind::Wire, sealed.wire);
        if (!sealed.signedContent.signature.empty()) {
            storeSignedContent(transaction, id, sealed.signedContent, claim.message.size.value_or(0));
        }
        // Only now, because a large file takes long to store, and a locked row would hold up the renewal of leases.
        if (transaction.query("SELECT FROM queue WHERE message_id = $1 AND lease = $2 FOR UPDATE", {id, claim.lease})
                .empty()) {
            throw Conflict("the message was cancelled, or taken over by another gateway");
        }
        Message message = lockMessage(transaction, id);
        message.state = State::Queued;
        message.channel = claim.message.channel;
        message.transportId = sealed.transportId;
        message.emergency = message.emergency || sealed.emergency;
        addOnce(message.warnings, sealed.warnings);
        updateMessage(transaction, message);
        transaction.query("UPDATE messages SET sealed_with = $2, sent_to = $3 WHERE id = $1",
                          {id, sealed.sealedWith, sealed.address});
        appendEvent(transaction, id, {now, "sealed", sealed.sealedWith});
    });
}

void SendQueue::storeNote(const SendClaim& claim, const std::string& note) {
    const Message& message = claim.message;
    database_.query(
        "UPDATE messages SET send_note = CASE id WHEN $1 THEN $2 ELSE '?' END WHERE id = $1 OR "
        "(transport_id = $3 AND partner = $4 AND send_note <> '' AND state <> 'delivered')",
        {message.id, note, message.transportId, message.to});
}

std::string SendQueue::loadNote(const SendClaim& claim) {
    return claim.hasNote ? database_.query("SELECT send_note FROM messages WHERE id = $1", {claim.message.id})
                               .front()
                               .text("send_note")
                         : "";
}

void SendQueue::addEvent(const SendClaim& claim, const Event& event) {
    appendEvent(database_, claim.message.id, event);
}

void SendQueue::record(const SendClaim& claim, const SendRecord& result, Time now) {
    database_.transact([&](Session& transaction) {
        if (hasBouncedAlready(transaction, claim, result) || !settleQueue(transaction, claim, result)) {
            return;
        }
        Message message = lockMessage(transaction, claim.message.id);
        const bool stillHeld =
            message.state == State::Held && result.state == State::Held && message.problem == result.problem;
        if (stillHeld || message.state == State::Delivered) {
            return;
        }
        message.state = result.state;
        message.problem = result.problem;
        addOnce(message.warnings, result.warnings);
        if (result.state == State::Delivered) {
            if (now > message.expiresAt.value_or(now)) {
                message.warnings.push_back({"late", "it set out in time, but its receipt came after its lifetime"});
            }
            message.deliveredAt = now;
            message.proof = result.proof;
            message.signer = result.signer;
        }
        updateMessage(transaction, message);
        if (!result.receipt.empty()) {
            // Only the last one is kept: a bad answer may come with each of hundreds of tries.
            transaction.query("DELETE FROM receipts WHERE message_id = $1", {message.id});
            storeReceipt(transaction, message.id, {.transportId = message.transportId, .bytes = result.receipt});
        }
        appendEvent(transaction, message.id, eventFor(result, now));
        if (result.state == State::Failed) {
            scheduleHandover(transaction, message, now);
        }
    });
}

void SendQueue::release(const SendClaim& claim, Time nextTry) {
    database_.query(
        "UPDATE queue SET lease = NULL, lease_until = NULL, due_at = $3, failures = failures + 1 "
        "WHERE message_id = $1 AND lease = $2",
        {claim.message.id, claim.lease, nextTry});
}

std::vector<Message> SendQueue::expire(Time now) {
    return database_.transact([&](Session& transaction) {
        const Rows rows = transaction.query(
            "DELETE FROM queue WHERE message_id = ANY (ARRAY("
            "  SELECT message_id FROM queue WHERE expires_at <= $1 AND (lease IS NULL OR lease_until < now()) "
            "  LIMIT 100 FOR UPDATE SKIP LOCKED)) RETURNING message_id",
            {now});
        std::vector<Message> expired;
        for (const Row& row : rows) {
            Message message = lockMessage(transaction, row.text("message_id"));
            const Problem problem{
                ProblemCode::Expired,
                fmt::format("not delivered within its lifetime; retry it if it is still of use{}",
                            message.problem ? ". The last problem was " + message.problem->text() : "")};
            message.state = State::Failed;
            message.problem = problem;
            updateMessage(transaction, message);
            appendEvent(transaction, message.id, {now, "failed", problem.text()});
            scheduleHandover(transaction, message, now);
            expired.push_back(std::move(message));
        }
        return expired;
    });
}

void SendQueue::bringForward(const std::optional<std::string>& partner, Time now) {
    database_.query(
        "UPDATE queue SET due_at = $2 WHERE message_id = ANY (ARRAY("
        "  SELECT message_id FROM queue WHERE due_at > $2 AND (held OR partner = $1) FOR UPDATE SKIP LOCKED))",
        {partner, now});
}

std::optional<Time> SendQueue::nextChange(Time now) {
    return database_
        .query(
            "SELECT epoch_ms(least((SELECT min(due_at) FROM queue WHERE due_at > $1), "
            "(SELECT min(expires_at) FROM queue WHERE expires_at > $1))) AS next",
            {now})
        .front()
        .optionalTime("next");
}

}  // namespace marktbote::db
