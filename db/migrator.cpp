#include "db/migrator.h"

#include <fmt/core.h>

#include "base/error.h"
#include "db/locks.h"
#include "migrations/migrations.h"

namespace marktbote::db {
namespace {

void checkSettings(Session& session) {
    const Row settings = session
                             .query(
                                 "SELECT current_setting('server_encoding') AS encoding, "
                                 "current_setting('synchronous_commit') AS commits, "
                                 "current_setting('default_transaction_isolation') AS isolation")
                             .front();
    if (settings.text("encoding") != "UTF8") {
        throw Error(
            fmt::format("the database's encoding is {}; create it with ENCODING 'UTF8'", settings.text("encoding")));
    }
    if (settings.text("commits") == "off") {
        throw Error(
            "the database has synchronous_commit off, so a crash would lose files that we have confirmed; "
            "run ALTER ROLE ... SET synchronous_commit = on for the gateway's role");
    }
    if (settings.text("isolation") != "read committed") {
        throw Error(
            "the queue needs the isolation level read committed; run ALTER ROLE ... SET "
            "default_transaction_isolation = 'read committed' for the gateway's role");
    }
}

}  // namespace

std::vector<std::string> migrate(Database& database) {
    checkSettings(database);
    const std::vector<Migration> migrations = allMigrations();
    // Outside the pool and its time-out, since an index on a large ledger takes as long as it takes.
    const std::unique_ptr<Connection> connection = database.connect();
    Connection& transaction = *connection;
    transaction.setTimeout(std::chrono::days(1));
    transaction.begin();
    lock(transaction, LockKind::Migration);
    transaction.runScript(
        "CREATE TABLE IF NOT EXISTS schema_migrations ("
        "number integer PRIMARY KEY, name text NOT NULL, applied_at timestamptz NOT NULL DEFAULT now())");
    const auto reached =
        transaction.query("SELECT coalesce(max(number), 0) AS number FROM schema_migrations").front().number("number");
    if (reached > migrations.back().number) {
        throw Error(
            fmt::format("the database has schema {}, which is newer than this program's {}; run the newer "
                        "Marktbote, or restore a backup from before the upgrade",
                        reached, migrations.back().number));
    }
    std::vector<std::string> applied;
    for (const Migration& migration : migrations) {
        if (migration.number > reached) {
            transaction.runScript(migration.sql);
            transaction.query("INSERT INTO schema_migrations (number, name) VALUES ($1, $2)",
                              {migration.number, migration.name});
            applied.emplace_back(migration.name);
        }
    }
    transaction.commit();
    return applied;
}

}  // namespace marktbote::db
