#include "db/expiry.h"

#include <fmt/core.h>

#include "crypto/digest.h"
#include "db/business_key_store.h"
#include "db/locks.h"
#include "db/text_index.h"

namespace marktbote::db {
namespace {

/// Of the rows' `id` and `position`. Triggers and foreign keys take their events, receipts and idempotency keys along.
void deleteMessages(Session& transaction, const Rows& rows, Time now) {
    std::vector<std::string> ids;
    std::vector<std::int64_t> positions;
    for (const Row& row : rows) {
        ids.push_back(row.text("id"));
        positions.push_back(row.number("position"));
    }
    transaction.query(R"(
        WITH entries AS (DELETE FROM archive_entries WHERE message_id = ANY($1) RETURNING pack)
        UPDATE archive_packs SET clean_at = least(clean_at, $2) WHERE number = ANY (ARRAY(SELECT pack FROM entries)))",
                      {ids, now});
    transaction.query("DELETE FROM messages WHERE id = ANY($1)", {ids});
    removeKeys(transaction, positions);
    removeEmptyTextSegments(transaction, positions);
}

}  // namespace

std::optional<std::size_t> MessageExpiry::removeOnePack(Time before, Time now) {
    static const std::string selection = fmt::format(R"(
        SELECT {} FROM archive_packs WHERE state = 'stored' AND newest < $1 AND (locked_until > $2) IS NOT TRUE
        AND NOT EXISTS (SELECT FROM archive_entries WHERE pack = number AND archived_at IS NOT NULL
                        AND (SELECT state FROM messages WHERE id = message_id) = 'received' OFFSET 0)
        ORDER BY newest LIMIT 1)",
                                                     packColumns);
    constexpr const char* locking = R"(
        SELECT id, position, state FROM messages
        WHERE id = ANY (ARRAY(SELECT message_id FROM archive_entries WHERE pack = $1 AND archived_at IS NOT NULL))
        FOR UPDATE)";
    return database_.transact([&](Session& transaction) -> std::optional<std::size_t> {
        lock(transaction, LockKind::Index);
        const Rows due = transaction.query(selection, {before, now});
        if (due.empty()) {
            return std::nullopt;
        }
        const Pack pack = readPack(due.front());
        const Rows members = transaction.query(locking, {pack.number});
        if (std::ranges::any_of(members, [](const Row& row) { return row.text("state") == "received"; })) {
            return 0;
        }
        deleteMessages(transaction, members, now);
        transaction.query("DELETE FROM archive_entries WHERE pack = $1", {pack.number});
        discardPackIfEmpty(transaction, pack, now);
        audit_.record(transaction,
                      eventEntry(now, "archive/" + pack.name,
                                 {say("archive.expired", {{"count", members.size()}, {"before", before}})}));
        return members.size();
    });
}

std::size_t MessageExpiry::removeSomeWithoutBytes(Time before, Time now) {
    constexpr const char* locking = R"(
        SELECT id, position FROM messages WHERE created_at < $1 AND (state NOT IN ('queued', 'held', 'received')) IS TRUE
        AND NOT EXISTS (SELECT FROM archive_entries WHERE message_id = id AND archived_at IS NOT NULL OFFSET 0)
        AND NOT EXISTS (SELECT FROM chunks WHERE message_id = id OFFSET 0)
        AND NOT EXISTS (SELECT FROM handovers WHERE message_id = id OFFSET 0)
        ORDER BY created_at LIMIT 1000 FOR UPDATE SKIP LOCKED)";
    return database_.transact([&](Session& transaction) {
        lock(transaction, LockKind::Index);
        const Rows rows = transaction.query(locking, {before});
        if (!rows.empty()) {
            deleteMessages(transaction, rows, now);
            audit_.record(
                transaction,
                eventEntry(now, "archive", {say("archive.expired", {{"count", rows.size()}, {"before", before}})}));
        }
        return rows.size();
    });
}

std::size_t MessageExpiry::removeSomeDigests(Time before) {
    constexpr const char* deletion = R"(
        DELETE FROM digests WHERE ctid = ANY (ARRAY(
            SELECT ctid FROM digests WHERE message_id < $1 AND NOT EXISTS (SELECT FROM messages WHERE id = message_id OFFSET 0)
            ORDER BY message_id LIMIT 5000))
        RETURNING 1)";
    return database_.query(deletion, {firstUuidAt(before)}).size();
}

}  // namespace marktbote::db
