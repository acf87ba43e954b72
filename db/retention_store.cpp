#include "db/retention_store.h"

#include "db/archive_entries.h"
#include "db/locks.h"
#include "db/message_rows.h"
#include "db/message_write.h"

namespace marktbote::db {

std::size_t RetentionStore::purge(const std::vector<std::string>& states, Time before, Time now) {
    constexpr std::int64_t maxBytesPerCall = std::int64_t{64} << 20U;
    // One that is rejected only until we can judge it is as good as uncollected.
    constexpr const char* selection = R"(
        SELECT id, position, coalesce(size, 0) AS size FROM messages
        WHERE purged_at IS NULL AND state IN ('delivered', 'collected', 'rejected')
          AND state = ANY($1) AND created_at < $2
          AND (state <> 'rejected' OR (problem_code <> 'not-judged' AND blame <> 'crl-outage' AND NOT reprocessable))
          AND (state <> 'rejected' OR reviewed_under IS NOT NULL)
          AND NOT EXISTS (SELECT FROM handovers WHERE message_id = id)
          AND NOT EXISTS (SELECT FROM events WHERE message_id = id AND at >= $2)
        ORDER BY created_at LIMIT 100 FOR NO KEY UPDATE SKIP LOCKED)";
    // A pack holds one day, so by then all of it has usually gone, and it need not be written anew.
    const Time cleanAt = now + std::min<Duration>(now - before, std::chrono::days(2));
    return database_.transact([&](Session& transaction) {
        lock(transaction, LockKind::Index);
        std::size_t count = 0;
        std::int64_t bytes = 0;
        for (const Row& row : transaction.query(selection, {states, before})) {
            const std::string& id = row.text("id");
            removeBytes(transaction, id, row.number("position"), cleanAt);
            transaction.query("UPDATE messages SET purged_at = $2 WHERE id = $1", {id, now});
            appendEvent(transaction, id, {now, "purged", say("ledger.purged")});
            ++count;
            bytes += row.number("size");
            if (bytes >= maxBytesPerCall) {
                break;
            }
        }
        return count;
    });
}

std::size_t RetentionStore::purgeCrls(Time before) {
    constexpr const char* deletion = R"(
        DELETE FROM crl_editions WHERE ctid = ANY (ARRAY(
            SELECT ctid FROM crl_editions AS old WHERE EXISTS (
                SELECT FROM crl_editions WHERE source = old.source AND fetched_at > old.fetched_at
                AND fetched_at < least($1,
                    (SELECT min(created_at) FROM messages WHERE state = 'received'),
                    (SELECT min(created_at) FROM messages
                     WHERE purged_at IS NULL AND state IN ('delivered', 'collected'))))
            LIMIT 4))
        RETURNING 1)";
    return database_.query(deletion, {before}).size();
}

}  // namespace marktbote::db
