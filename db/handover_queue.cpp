#include "db/handover_queue.h"

#include <fmt/core.h>

#include "db/locks.h"
#include "db/message_rows.h"
#include "db/stored_phrases.h"
#include "market/term_phrases.h"

namespace marktbote::db {
namespace {

/// IS TRUE keeps the planner from looking for the message among all that are uncollected.
constexpr const char* markCollected =
    "UPDATE messages SET state = 'collected' WHERE id = $1 AND (state = 'received') IS TRUE RETURNING 1";

constexpr std::string_view isAtRest = "(lease IS NULL OR lease_until < now()) AND staged_in IS NULL";

Phrase sayRedirection(const Destination& destination) {
    return destination.backend.empty() ? say("ledger.redirected", {{"way", sayTerm(destination.way)}})
                                       : say("ledger.redirected-to-backend", {{"backend", destination.backend}});
}

}  // namespace

HandoverLane laneTo(const Destination& destination) {
    return {destination.way == Handover::Folder ? HandoverTarget::Folder : HandoverTarget::Webhook,
            destination.backend};
}

std::string HandoverLane::text() const {
    return fmt::format("{}{}{}", nameOf(target), backend.empty() ? "" : ":", backend);
}

void scheduleHandover(MessageWrite& write, const Message& message, Time now) {
    if (message.destination().way == Handover::Api) {
        return;
    }
    const HandoverLane lane = message.direction == Direction::Out
                                  ? HandoverLane{HandoverTarget::ErrorFolder, message.backend}
                                  : laneTo(message.destination());
    write.add(
        {"INSERT INTO handovers (message_id, target, position, due_at) "
         "SELECT id, $1, position, $2::timestamptz FROM message ON CONFLICT DO NOTHING",
         {lane.text(), now}});
}

void scheduleHandover(Session& transaction, const Message& message, Time now) {
    MessageWrite write = MessageWrite::addingTo(message.id);
    scheduleHandover(write, message, now);
    write.runIn(transaction);
}

std::optional<HandoverClaim> HandoverQueue::claim(const HandoverLane& lane, const std::string& lease, Time now) {
    const Rows rows = database_.query(
        "UPDATE handovers SET lease = $3, lease_until = now() + $4, claims = claims + 1 WHERE message_id = ("
        "  SELECT message_id FROM handovers WHERE target = $1 AND due_at <= $2 AND (lease IS NULL OR lease_until < "
        "now()) "
        "  ORDER BY position LIMIT 1 FOR UPDATE SKIP LOCKED) "
        "RETURNING message_id, failures, staged_in, claims",
        {lane.text(), now, lease, leaseTime_});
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

void HandoverQueue::noteFetch(const std::string& messageId) {
    database_.query("UPDATE messages SET fetched_at = now() WHERE id = $1 AND fetched_at IS NULL", {messageId});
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

Message HandoverQueue::handOverAnew(const Message& wanted, Time now) {
    return database_.transact([&](Session& transaction) {
        transaction.query(fmt::format("DELETE FROM handovers WHERE message_id = $1 AND {}", isAtRest), {wanted.id});
        Message message = lockMessage(transaction, wanted.id);
        if (message.state != wanted.state) {
            throw Conflict(say("ledger.state-changed", {{"state", sayTerm(message.state)}}));
        }
        if (!transaction.query("SELECT FROM handovers WHERE message_id = $1", {wanted.id}).empty()) {
            throw Conflict(say("ledger.being-handed-over"));
        }
        requireBytes(message);
        message.state = State::Received;
        message.setDestination(wanted.destination());
        message.isBackendChosen = wanted.isBackendChosen;
        updateMessage(transaction, message);
        transaction.query("UPDATE messages SET fetched_at = NULL WHERE id = $1 AND fetched_at IS NOT NULL",
                          {message.id});
        scheduleHandover(transaction, message, now);
        const Phrase detail = message.backend.empty()
                                  ? say("ledger.put-back")
                                  : say("ledger.put-back-for-backend", {{"backend", message.backend}});
        appendEvent(transaction, message.id, {now, "reprocessed", detail});
        return message;
    });
}

bool HandoverQueue::isEmpty() {
    return database_.query("SELECT FROM handovers LIMIT 1").empty();
}

std::vector<WaitingFile> HandoverQueue::waitingAfter(std::int64_t position, unsigned limit) {
    // The comparison of rows leaves no index but that by state.
    constexpr const char* selection = R"(
        SELECT id, position, receiver, type, sender, domain, test, backend, handover, backend_chosen FROM messages
        WHERE state = 'received' AND (state, position) > ('received', $1) ORDER BY state, position LIMIT $2)";
    std::vector<WaitingFile> files;
    for (const Row& row : database_.query(selection, {position, limit})) {
        files.push_back({row.text("id"),
                         row.number("position"),
                         row.text("receiver"),
                         {row.text("type"), row.text("sender"),
                          row.optionalChoice<Domain>("domain").value_or(Domain::Market), row.flag("test")},
                         {row.optionalText("backend").value_or(""),
                          row.optionalChoice<Handover>("handover").value_or(Handover::Api)},
                         row.flag("backend_chosen")});
    }
    return files;
}

void HandoverQueue::redirect(const std::vector<std::string>& ids, const Destination& from, const Destination& to,
                             Time now) {
    // A file that an operator has sent to a backend meanwhile may change its way, but not its backend.
    constexpr std::string_view waitsAtFrom = R"(id = ANY($1) AND (state = 'received' AND coalesce(handover, 'api') = $3
        AND coalesce(backend, '') = $2 AND ($2 = $4 OR NOT backend_chosen)
        AND (fetched_at IS NULL OR fetched_at < now() - interval '5 minutes')) IS TRUE)";
    static const std::string freeing =
        fmt::format("DELETE FROM handovers USING messages WHERE id = message_id AND {} AND {}", waitsAtFrom, isAtRest);
    static const std::string moving = fmt::format(R"(
        WITH moved AS (
            UPDATE messages SET backend = nullif($4, ''), handover = $5, fetched_at = NULL
            WHERE {} AND NOT EXISTS (SELECT FROM handovers WHERE message_id = id) RETURNING id, position),
        lined_up AS (
            INSERT INTO handovers (message_id, target, position, due_at)
            SELECT id, $6, position, $7 FROM moved WHERE $5 <> 'api')
        INSERT INTO events (message_id, at, kind, detail, detail_form) SELECT id, $7, 'redirected', $8, $9 FROM moved)",
                                                  waitsAtFrom);
    const PhraseColumns detail = columnsOf(sayRedirection(to));
    database_.transact([&](Session& transaction) {
        // Two gateways that lock the same rows in different orders would wait for each other.
        lock(transaction, LockKind::Redirection);
        transaction.query(freeing, {ids, from.backend, from.way, to.backend});
        transaction.query(moving, {ids, from.backend, from.way, to.backend, to.way, laneTo(to).text(), now,
                                   detail.english, detail.form});
    });
}

}  // namespace marktbote::db
