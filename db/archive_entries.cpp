#include "db/archive_entries.h"

#include <fmt/core.h>

#include "db/business_key_store.h"

namespace marktbote::db {

ArchiveEntry readArchiveEntry(const Row& row) {
    return {row.text("message_id"), static_cast<std::uint64_t>(row.number("start")),
            static_cast<std::uint64_t>(row.number("length")), row.text("entry_sha256")};
}

std::optional<PlaceInArchive> findInArchive(Session& session, const std::string& id) {
    static const std::string selection = fmt::format(
        "SELECT pack, name, {} FROM archive_entries JOIN archive_packs ON number = pack "
        "WHERE message_id = $1 AND archived_at IS NOT NULL",
        entryColumns);
    const Rows rows = session.query(selection, {id});
    if (rows.empty()) {
        return std::nullopt;
    }
    return PlaceInArchive{rows.front().number("pack"), rows.front().text("name"), readArchiveEntry(rows.front())};
}

void requireInLedger(Session& transaction, const std::string& id) {
    if (findInArchive(transaction, id)) {
        throw Unavailable(say("archive.just-archived", {{"id", id}}));
    }
}

void removeBytes(Session& transaction, const std::string& id, std::int64_t position, Time cleanAt) {
    constexpr const char* removal = R"(
        WITH chunks AS (DELETE FROM chunks WHERE message_id = $1),
        receipts AS (DELETE FROM receipts WHERE message_id = $1),
        entries AS (DELETE FROM archive_entries WHERE message_id = $1 RETURNING pack)
        UPDATE archive_packs SET clean_at = $2
        WHERE number = ANY (ARRAY(SELECT pack FROM entries)) AND (clean_at <= $2) IS NOT TRUE)";
    transaction.query(removal, {id, cleanAt});
    removeKeys(transaction, {position});
}

}  // namespace marktbote::db
