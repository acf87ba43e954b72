#include "db/index_queue.h"

#include <fmt/core.h>

#include "db/content.h"
#include "db/locks.h"
#include "db/text_index.h"

namespace marktbote::db {
namespace {

std::string conditionOfLane(IndexLane lane) {
    return fmt::format("(payload_size > {}) IS {}", largestSmall, lane == IndexLane::Large ? "TRUE" : "NOT TRUE");
}

}  // namespace

bool IndexQueue::hasTasks(IndexLane lane) {
    return !database_.query("SELECT FROM index_queue WHERE " + conditionOfLane(lane) + " ORDER BY id LIMIT 1").empty();
}

std::vector<IndexTask> IndexQueue::nextTasks(IndexLane lane) {
    const std::string selection = fmt::format(R"(
        SELECT id, position, message_id, deflated, data
        FROM (SELECT * FROM index_queue WHERE {} ORDER BY id LIMIT $1) AS task
        LEFT JOIN LATERAL (SELECT deflated, data FROM chunks WHERE payload_size <= {} AND message_id = task.message_id
                           AND kind = 'payload' AND number = 0 OFFSET 0) AS payload ON true)",
                                              conditionOfLane(lane), largestSmall);
    std::vector<IndexTask> tasks;
    for (const Row& row : database_.query(selection, {lane == IndexLane::Large ? 1 : 100})) {
        tasks.push_back({row.number("id"), row.number("position"), row.text("message_id"),
                         row.optionalText("data") ? std::optional(unpackSmallChunk(row)) : std::nullopt});
    }
    return tasks;
}

void IndexQueue::finish(const std::vector<IndexTask>& tasks, const KeyBatch& keys) {
    std::vector<std::int64_t> ids;
    std::ranges::transform(tasks, std::back_inserter(ids), &IndexTask::id);
    database_.transact([&](Session& transaction) {
        // What a crash takes back is still in the queue, so this need not wait for the disk.
        transaction.query("SET LOCAL synchronous_commit = off");
        lock(transaction, LockKind::Index);
        keys.storeIn(transaction);
        std::vector<std::int64_t> withNewText;
        for (const Row& row :
             transaction.query("DELETE FROM index_queue WHERE id = ANY($1) RETURNING position, has_new_text", {ids})) {
            if (row.flag("has_new_text")) {
                withNewText.push_back(row.number("position"));
            }
        }
        noteLateText(transaction, withNewText);
    });
}

bool IndexQueue::canQueueOlder() {
    // New files must not wait long behind old ones.
    return !database_.query("SELECT FROM index_extent WHERE older_left > 0 AND (SELECT count(*) FROM index_queue) < 20")
                .empty();
}

void IndexQueue::queueOlder() {
    constexpr const char* statement = R"(
        WITH extent AS (SELECT older_left FROM index_extent FOR UPDATE),
        taken AS (SELECT position, id, size, sha256, purged_at FROM messages
                  WHERE position <= (SELECT older_left FROM extent) ORDER BY position DESC LIMIT 500),
        queued AS (INSERT INTO index_queue (position, message_id, payload_size, has_new_text)
                   SELECT position, id, size, false FROM taken WHERE size > 0 AND sha256 <> '' AND purged_at IS NULL)
        UPDATE index_extent SET older_left = coalesce((SELECT min(position) - 1 FROM taken), 0))";
    database_.query(statement);
}

std::int64_t IndexQueue::newestTask() {
    return database_.query("SELECT coalesce(max(id), 0) AS id FROM index_queue").front().number("id");
}

bool IndexQueue::hasTaskUpTo(std::int64_t id) {
    return !database_.query("SELECT FROM index_queue WHERE id <= $1 LIMIT 1", {id}).empty();
}

IndexProgress IndexQueue::progress() {
    constexpr const char* selection = R"(
        SELECT waiting, coalesce(100 * (older - older_left - old) / nullif(older, 0), 100) AS percent
        FROM index_extent, (SELECT count(*) AS waiting, count(*) FILTER (WHERE NOT has_new_text) AS old
                            FROM index_queue) AS queue)";
    const Row row = database_.query(selection).front();
    return {row.number("waiting"), row.number("percent")};
}

}  // namespace marktbote::db
