#include "db/erasure.h"

#include "db/archive_entries.h"
#include "db/locks.h"
#include "db/message_rows.h"
#include "db/message_write.h"
#include "db/stored_phrases.h"

namespace marktbote::db {
namespace {

std::vector<Message> lockCopies(Session& transaction, const Message& named) {
    // Empty files and the calls of AS4 are all alike, and have nothing to do with each other.
    const bool hasPayload = !named.sha256.empty() && named.size.value_or(0) > 0 && !named.service;
    const Rows rows = transaction.query(
        selectMessages() +
            "WHERE (id = $1 OR sha256 = $2 AND sha256 <> '') AND erased_at IS NULL ORDER BY position FOR NO KEY UPDATE",
        {named.id, hasPayload ? named.sha256 : ""});
    std::vector<Message> copies;
    std::ranges::transform(rows, std::back_inserter(copies), readMessage);
    return copies;
}

void requireAtRest(Session& transaction, const Message& message) {
    if (message.state == State::Queued || message.state == State::Held) {
        throw Conflict(say("erase.being-sent", {{"id", message.id}}));
    }
    if (message.state == State::Received) {
        throw Conflict(say("erase.not-handed-over", {{"id", message.id}}));
    }
    if (message.reprocessable) {
        throw Conflict(say("erase.mended", {{"id", message.id}}));
    }
    const bool isDismissed = std::ranges::count(message.warnings, "dismissed", &Finding::code) > 0;
    const bool isRepeat = std::ranges::count(message.warnings, "repeat", &Finding::code) > 0;
    if (message.state == State::Rejected && message.problem && message.problem->passesUnaided() && !isDismissed &&
        !isRepeat) {
        throw Conflict(say("erase.not-judged", {{"id", message.id}}));
    }
    // A failed file need not go to the error folder any more, unless a gateway has begun to write it there.
    transaction.query(
        "DELETE FROM handovers WHERE message_id = ANY (ARRAY(SELECT message_id FROM handovers WHERE message_id = $1 "
        "AND (lease IS NULL OR lease_until < now()) AND staged_in IS NULL FOR UPDATE SKIP LOCKED))",
        {message.id});
    if (!transaction.query("SELECT FROM handovers WHERE message_id = $1", {message.id}).empty()) {
        throw Conflict(say("erase.being-returned", {{"id", message.id}}));
    }
}

/// What a partner's CONTRL, APERAK or ACK says in words is copied to the files that it answers, and into alerts.
void removeRemarksOf(Session& transaction, const Message& answer) {
    const PhraseColumns gone = columnsOf(say("erase.remarks-gone", {{"id", answer.id}}));
    const Parameters values{answer.id, gone.english, gone.form};
    std::vector<std::string> answered;
    for (const Row& row : transaction.query("SELECT substring(detail FROM '[0-9a-f-]{36}') AS id FROM events WHERE "
                                            "message_id = $1 AND kind = 'matched' "
                                            "AND detail ~ '[0-9a-f-]{36}'",
                                            {answer.id})) {
        answered.push_back(row.text("id"));
    }
    if (answered.empty()) {
        return;
    }
    transaction.query("SELECT set_config('marktbote.erasing', 'on', true)");
    transaction.query("UPDATE events SET detail = $2, detail_form = $3 WHERE message_id = $1 AND kind = 'matched'",
                      values);
    const Parameters withAnswered{answer.id, gone.english, gone.form, answered};
    transaction.query(
        "UPDATE events SET detail = $2, detail_form = $3 WHERE message_id = ANY($4) AND kind = 'answered' "
        "AND strpos(detail, $1) > 0",
        withAnswered);
    transaction.query(
        "UPDATE messages SET ack_detail = $2, ack_detail_form = $3 WHERE id = ANY($4) AND ack_message = $1",
        withAnswered);
    for (const std::string table : {"feed_intake", "feed"}) {
        transaction.query("UPDATE " + table +
                              " SET moment.ack_detail = $2, moment.ack_detail_form = $3 "
                              "WHERE message_id = ANY($4) AND (moment).ack_message = $1",
                          withAnswered);
    }
    // Such an alert names the answered file, and not the answer.
    transaction.query(
        R"(WITH alerts AS (
               UPDATE notices SET body = $1 WHERE kind = 'alert' AND topic LIKE 'answer %'
               AND EXISTS (SELECT FROM unnest($3::text[]) AS file WHERE strpos(body, file) > 0) RETURNING id)
           UPDATE notice_forms SET body_form = $2 WHERE notice_id IN (SELECT id FROM alerts))",
        {gone.english, gone.form, answered});
}

}  // namespace

std::vector<Message> eraseMessage(Database& database, AuditStore& audit, const std::string& id, AuditEntry entry) {
    return database.transact([&](Session& transaction) {
        lock(transaction, LockKind::Index);
        std::vector<Message> copies = lockCopies(transaction, loadMessage(transaction, id));
        for (const Message& message : copies) {
            requireAtRest(transaction, message);
        }
        for (const Message& message : copies) {
            removeBytes(transaction, message.id, message.position, entry.at);
            transaction.query(
                "UPDATE messages SET erased_at = $2, purged_at = coalesce(purged_at, $2), sealed_with = NULL, "
                "reviewed_under = CASE WHEN state = 'rejected' THEN coalesce(reviewed_under, '') END WHERE id = $1",
                {message.id, entry.at});
            removeRemarksOf(transaction, message);
            appendEvent(transaction, message.id, {entry.at, "erased", say("erase.event", {{"actor", entry.actor}})});
            entry.changes.push_back(say("erase.erased", {{"id", message.id}, {"sha256", message.sha256}}));
            entry.identities.push_back(message.owner());
        }
        // The entry names every copy, so it is no more anybody's than a copy without an owner is.
        if (std::ranges::count(entry.identities, "") > 0) {
            entry.identities.clear();
        }
        if (!copies.empty()) {
            audit.record(transaction, entry);
        }
        return copies;
    });
}

}  // namespace marktbote::db
