// The line to PostgreSQL, in libpq's pipeline mode. The only place that knows libpq's connections.
//
// Statements are queued, and travel together when their answers are wanted. Every wait has an end. After any failure
// the line is of no further use, since nobody knows what the server has made of the rest.
#pragma once

#include <memory>
#include <unordered_map>

#include "db/sql.h"

struct pg_conn;
struct pg_result;

namespace marktbote::db {

class Wire {
public:
    /// Throws Unavailable.
    Wire(const std::string& url, Duration timeout);

    void setTimeout(Duration timeout) { timeout_ = timeout; }

    /// The statement is prepared when it is first seen.
    void queue(const std::string& sql, const Parameters& parameters, const Blobs& blobs);
    std::size_t queuedStatements() const { return queued_; }
    /// Sends what is queued, and returns the rows of the last statement other than a COMMIT.
    Rows exchange();

    /// Several statements without parameters. Nothing may be queued.
    void runScript(const std::string& sql);

    /// Returns after a notification, or after this time.
    void awaitNotification(Duration patience);

    /// False once it has failed, or the server has hung up on it while it was idle.
    bool isUsable() const;

private:
    using Result = std::unique_ptr<pg_result, void (*)(pg_result*)>;

    void require(bool succeeded);
    bool awaitSocket(short events, Deadline deadline) const;
    /// Null after the last result of each statement.
    Result nextResult();
    void check(const pg_result& result);

    std::unique_ptr<pg_conn, void (*)(pg_conn*)> link_;
    Duration timeout_;
    std::unordered_map<std::string, std::string> statementNames_;
    std::size_t queued_ = 0;
    bool failed_ = false;
};

/// By which gateways know each other's sessions.
constexpr const char* applicationName = "marktbote";

}  // namespace marktbote::db
