#include "db/sftp_drops.h"

namespace marktbote::db {
namespace {

constexpr const char* selectDrops = "SELECT name, former_name, size, epoch_ms(at) AS dropped FROM sftp_drops ";

Drop readDrop(const Row& row) {
    return {row.text("name"), row.text("former_name"), static_cast<std::uint64_t>(row.number("size")),
            row.time("dropped")};
}

}  // namespace

Time SftpDrops::oldestKept() const {
    return clock_.now() - std::chrono::days(1);
}

std::optional<Drop> SftpDrops::find(const std::string& account, const std::string& name) {
    const Rows rows = database_.query(std::string(selectDrops) + "WHERE account = $1 AND name = $2 AND at >= $3",
                                      {account, name, oldestKept()});
    return rows.empty() ? std::nullopt : std::optional(readDrop(rows.front()));
}

std::vector<Drop> SftpDrops::list(const std::string& account) {
    std::vector<Drop> drops;
    for (const Row& row : database_.query(
             std::string(selectDrops) + R"(WHERE account COLLATE "C" = $1 AND at >= $2 ORDER BY at DESC LIMIT 1000)",
             {account, oldestKept()})) {
        drops.push_back(readDrop(row));
    }
    return drops;
}

void SftpDrops::add(const std::string& account, const Drop& drop) {
    // It does not wait for the disk, so that a file still costs one such wait, that of its message.
    constexpr const char* addition = R"(
        WITH added AS (
            INSERT INTO sftp_drops (account, name, former_name, size, at) VALUES ($1, $2, $3, $4, $5)
            ON CONFLICT (account, name) DO UPDATE SET former_name = $3, size = $4, at = $5),
        outdated AS (
            DELETE FROM sftp_drops WHERE account = $1 AND name = ANY (ARRAY(
                SELECT name FROM sftp_drops WHERE account COLLATE "C" = $1 AND at < $6 AND name <> $2
                LIMIT 100 FOR UPDATE SKIP LOCKED)))
        SELECT set_config('synchronous_commit', 'off', true))";
    database_.query(addition, {account, drop.name, drop.formerName, drop.size, drop.at, oldestKept()});
}

bool SftpDrops::remove(const std::string& account, const std::string& name) {
    return !database_.query("DELETE FROM sftp_drops WHERE account = $1 AND name = $2 RETURNING 1", {account, name})
                .empty();
}

void SftpDrops::forget(const std::string& account, const std::string& name) {
    // Not with OR, for which a plan made on an empty table reads all the drops of the account.
    database_.query(
        "WITH renamed AS (DELETE FROM sftp_drops WHERE account = $1 AND former_name = $2 AND name <> $2) "
        "DELETE FROM sftp_drops WHERE account = $1 AND name = $2",
        {account, name});
}

}  // namespace marktbote::db
