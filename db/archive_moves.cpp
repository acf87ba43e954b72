#include "db/archive_moves.h"

#include <fmt/core.h>

#include "crypto/digest.h"
#include "db/locks.h"
#include "db/message_rows.h"

namespace marktbote::db {

DuePage ArchiveMoves::findDue(const DueRules& rules, const std::string& afterId) {
    // The key of the chunks leads through just those messages that are still in the ledger, and an ID begins with its
    // time. A message waits for the indexer, which therefore never needs the archive.
    static const std::string selection = fmt::format(R"(
        SELECT stored_id, stored_size, is_in_one_chunk, due.*
        FROM (SELECT message_id AS stored_id, sum(length(data)) AS stored_size, max(number) = 0 AS is_in_one_chunk
              FROM chunks WHERE message_id > $1 AND message_id < $2 GROUP BY 1 ORDER BY 1 LIMIT $5) AS stored
        LEFT JOIN LATERAL (
            SELECT {}, xmin::text AS row_version FROM messages WHERE id = stored_id AND purged_at IS NULL
            AND (state IN ('delivered', 'collected', 'failed', 'cancelled')
                 OR state = 'rejected' AND created_at < $4 AND reviewed_under IS NOT NULL AND NOT reprocessable
                    AND problem_code <> 'not-judged' AND blame <> 'crl-outage') IS TRUE
            AND position > (SELECT older_left FROM index_extent) AND position NOT IN (SELECT position FROM index_queue)
            AND NOT EXISTS (SELECT FROM handovers WHERE message_id = stored_id)
            AND NOT EXISTS (SELECT FROM events WHERE message_id = stored_id AND at > $3)
            OFFSET 0) AS due ON true
        ORDER BY stored_id)",
                                                     messageColumns());
    constexpr std::size_t pageSize = 1000;
    const Rows rows = database_.query(selection, {afterId, firstUuidAt(rules.quietSince + Duration(1)),
                                                  rules.quietSince, rules.rejectedBefore, pageSize});
    DuePage page{.next = rows.size() < pageSize ? std::nullopt : std::optional(rows.back().text("stored_id"))};
    for (const Row& row : rows) {
        if (row.optionalText("id")) {
            Message message = readMessage(row);
            const auto size = static_cast<std::uint64_t>(row.number("stored_size"));
            const bool isSmall =
                row.flag("is_in_one_chunk") && message.size.value_or(0) <= largestSmall && size <= 3 * largestSmall;
            page.messages.push_back({std::move(message), row.text("row_version"), size, isSmall});
        }
    }
    return page;
}

std::map<std::string, LoadedMessage> ArchiveMoves::load(const std::vector<DueMessage>& messages) {
    std::map<std::string, LoadedMessage> loaded;
    std::vector<std::string> ids;
    std::vector<std::string> smallIds;
    for (const DueMessage& due : messages) {
        const std::string& id = ids.emplace_back(due.message.id);
        Contents& contents = loaded[id].bytes.contents;
        if (due.isSmall) {
            smallIds.push_back(id);
            continue;
        }
        for (const Row& row : database_.query("SELECT kind FROM chunks WHERE message_id = $1 AND number = 0", {id})) {
            const auto kind = row.choice<ContentKind>("kind");
            // If it goes meanwhile, the row changes, and `commitMove` sees that.
            contents.push_back({kind, loadChunks(database_, id, kind, space_).value_or(Bytes())});
        }
    }
    for (const Row& row : database_.query(
             "SELECT message_id, kind, deflated, data FROM chunks WHERE message_id = ANY($1) AND number = 0",
             {smallIds})) {
        loaded[row.text("message_id")].bytes.contents.push_back(
            {row.choice<ContentKind>("kind"), unpackSmallChunk(row)});
    }
    for (const Row& row : database_.query(
             "SELECT message_id, position, receipt FROM receipts WHERE message_id = ANY($1) ORDER BY 1, 2", {ids})) {
        LoadedMessage& message = loaded[row.text("message_id")];
        message.bytes.receipts.emplace_back(row.text("receipt"));
        message.receiptPositions.push_back(row.number("position"));
    }
    for (const Row& row : database_.query("SELECT message_id, epoch_ms(at) AS at, kind, detail FROM events "
                                          "WHERE message_id = ANY($1) ORDER BY message_id, position",
                                          {ids})) {
        loaded[row.text("message_id")].events.push_back(
            {row.time("at"), row.text("kind"), verbatim(row.text("detail"))});
    }
    return loaded;
}

std::vector<Message> ArchiveMoves::describe(const std::vector<std::string>& ids) {
    std::vector<Message> messages;
    std::ranges::transform(database_.query(selectMessages() + "WHERE id = ANY($1) ORDER BY id", {ids}),
                           std::back_inserter(messages), readMessage);
    return messages;
}

std::size_t ArchiveMoves::commitMove(const Pack& pack, const std::vector<ArchiveEntry>& entries, const PackedRows& rows,
                                     Time now) {
    // A row that is locked is being changed, and is not waited for.
    constexpr const char* locking = R"(
        SELECT unchanged.id FROM unnest($1::uuid[], $2::text[]) AS given (id, row_version), LATERAL (
            SELECT id FROM messages WHERE id = given.id AND xmin::text = row_version FOR NO KEY UPDATE SKIP LOCKED) AS unchanged
        WHERE NOT EXISTS (SELECT FROM archive_entries WHERE message_id = given.id AND archived_at IS NOT NULL OFFSET 0))";
    // The others are recorded as former copies. One that has been erased gets no entry, so the pack is cleaned.
    static const std::string insertion = fmt::format(R"(
        INSERT INTO archive_entries (message_id, pack, start, length, sha256, archived_at)
        SELECT id, $5, start, length, decode(sha256, 'hex'), CASE WHEN id IN (SELECT unnest($6::uuid[])) THEN $7::timestamptz END
        FROM {} WHERE (SELECT purged_at IS NULL FROM messages WHERE id = given.id))",
                                                     unnestedEntries);
    Parameters parameters = parametersOf(entries);
    return database_.transact([&](Session& transaction) {
        lock(transaction, LockKind::Index);
        markStored(transaction, pack);
        std::vector<std::string> moved;
        for (const Row& row : transaction.query(locking, {parameters.front(), rows.rowVersions})) {
            moved.push_back(row.text("id"));
        }
        parameters.insert(parameters.end(), {pack.number, moved, now});
        transaction.query(insertion, parameters);
        transaction.query("DELETE FROM chunks WHERE message_id = ANY($1)", {moved});
        transaction.query(
            "DELETE FROM receipts WHERE message_id = ANY($1) AND position IN (SELECT unnest($2::bigint[]))",
            {moved, rows.receiptPositions});
        scheduleCleaning(transaction, pack, now);
        return moved.size();
    });
}

}  // namespace marktbote::db
