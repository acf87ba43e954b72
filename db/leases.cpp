#include "db/leases.h"

#include <fmt/core.h>

namespace marktbote::db {
namespace {

constexpr auto leasedTables = words("queue", "handovers");

}  // namespace

std::vector<std::string> renewLeases(Database& database, const std::vector<std::string>& leases, Duration leaseTime) {
    std::vector<std::string> held;
    for (const std::string_view table : leasedTables) {
        const std::string sql =
            fmt::format("UPDATE {} SET lease_until = now() + $2 WHERE lease = ANY($1) RETURNING lease", table);
        for (const Row& row : database.query(sql, {leases, leaseTime})) {
            held.push_back(row.text("lease"));
        }
    }
    return held;
}

void releaseAllLeases(Database& database) {
    for (const std::string_view table : leasedTables) {
        database.query(fmt::format("UPDATE {} SET lease = NULL, lease_until = NULL WHERE lease IS NOT NULL", table));
    }
}

}  // namespace marktbote::db
