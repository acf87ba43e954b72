#include "db/connection.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace marktbote::db {

Connection::Connection(const std::string& url, Duration timeout) : wire_(url, timeout) {
    // A plan is kept until the statistics change. One made while the queue was empty would read all of it once it is
    // full, so whole tables are read only where no index serves. Such a plan looks costly enough to be compiled, which
    // none of ours is worth.
    query("SELECT set_config('enable_seqscan', 'off', false), set_config('jit', 'off', false)");
    setTimeout(timeout);
}

void Connection::setTimeout(Duration timeout) {
    wire_.setTimeout(timeout);
    // A server does not notice that its client has given up, so such sessions would pile up to max_connections.
    constexpr Duration longest(std::numeric_limits<std::int32_t>::max());
    query("SELECT set_config('statement_timeout', $1, false), set_config('lock_timeout', $1, false)",
          {std::to_string(std::min<Duration>(timeout + std::chrono::seconds(1), longest).count())});
}

void Connection::begin() {
    inTransaction_ = true;
    defer("BEGIN");
}

void Connection::commit() {
    if (std::exchange(inTransaction_, false)) {
        query("COMMIT");
    }
}

void Connection::rollBack() noexcept {
    try {
        if (std::exchange(inTransaction_, false)) {
            query("ROLLBACK");
        }
    } catch (const std::exception&) {
        // The connection is closed then, which rolls back as well.
    }
}

Rows Connection::queryTogether(const std::vector<Statement>& statements) {
    // What a pipeline holds up to its synchronisation point is a transaction, and needs no BEGIN and COMMIT.
    for (const Statement& statement : statements) {
        wire_.queue(statement.sql, statement.parameters, statement.blobs);
    }
    return exchange();
}

void Connection::runScript(std::string_view sql) {
    exchange();
    wire_.runScript(std::string(sql));
}

void Connection::awaitNotification(const std::string& channel, Duration timeout) {
    if (!std::exchange(isListening_, true)) {
        query("LISTEN " + channel);
    }
    wire_.awaitNotification(timeout);
}

Rows Connection::run(const std::string& sql, const Parameters& parameters, const Blobs& blobs) {
    wire_.queue(sql, parameters, blobs);
    return exchange();
}

void Connection::runLater(const std::string& sql, const Parameters& parameters, const Blobs& blobs) {
    // What is deferred waits in memory, and so do its answers.
    constexpr std::size_t mostBytes = std::size_t{256} * 1024;
    constexpr std::size_t mostStatements = 100;
    wire_.queue(sql, parameters, blobs);
    for (const std::string_view blob : blobs) {
        deferredBytes_ += blob.size();
    }
    if (!inTransaction_ || deferredBytes_ > mostBytes || wire_.queuedStatements() > mostStatements) {
        exchange();
    }
}

Rows Connection::exchange() {
    deferredBytes_ = 0;
    return wire_.exchange();
}

}  // namespace marktbote::db
