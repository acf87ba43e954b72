#include "db/audit_store.h"

#include "base/text.h"

namespace marktbote::db {

std::int64_t AuditStore::begin(const AuditEntry& entry) {
    const Rows added = database_.query(
        "INSERT INTO audit_log (at, actor, address, method, path) VALUES ($1, $2, $3, $4, $5) RETURNING position",
        {entry.at, entry.actor, entry.address, entry.method, entry.path});
    return added.front().number("position");
}

void AuditStore::finish(std::int64_t position, int status, const std::vector<std::string>& changes) {
    std::vector<std::string> lines;
    std::ranges::transform(changes, std::back_inserter(lines), printable);
    database_.query("UPDATE audit_log SET status = $2, changes = $3 WHERE position = $1", {position, status, lines});
}

std::vector<AuditEntry> AuditStore::list(const AuditFilter& filter) {
    constexpr const char* selection = R"(
        SELECT position, epoch_ms(at) AS at, actor, address, method, path, status,
               array_to_string(changes, E'\n') AS lines
        FROM audit_log
        WHERE actor = coalesce($1, actor) AND at >= coalesce($2, at) AND position < coalesce($3, position + 1)
          AND strpos(lower(path || ' ' || array_to_string(changes, ' ')), lower(coalesce($4, ''))) > 0
        ORDER BY position DESC LIMIT $5)";
    std::vector<AuditEntry> entries;
    for (const Row& row :
         database_.query(selection, {filter.actor, filter.since, filter.after, filter.search, filter.limit})) {
        entries.push_back({.position = row.number("position"),
                           .at = row.time("at"),
                           .actor = row.text("actor"),
                           .address = row.text("address"),
                           .method = row.text("method"),
                           .path = row.text("path"),
                           .status = row.optionalText("status") ? std::optional(row.number("status")) : std::nullopt,
                           .changes = split(row.text("lines"), '\n')});
        std::erase(entries.back().changes, "");
    }
    return entries;
}

}  // namespace marktbote::db
