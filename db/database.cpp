#include "db/database.h"

#include "base/error.h"
#include "db/url.h"

namespace marktbote::db {

bool Database::answers() noexcept {
    try {
        queryAside("SELECT 1", {});
        return true;
    } catch (const std::exception&) {
        return false;
    }
}

std::size_t Database::endStalledTransactions() {
    // The server's own idle_in_transaction_session_timeout misses a client that froze in the middle of a statement.
    constexpr const char* termination = R"(
        SELECT pg_terminate_backend(pid) FROM pg_stat_get_activity(NULL)
        WHERE application_name = $1 AND usesysid = (SELECT oid FROM pg_roles WHERE rolname = session_user)
          AND datid = (SELECT oid FROM pg_database WHERE datname = current_database())
          AND xact_start IS NOT NULL AND wait_event_type = 'Client' AND state_change < now() - $2::interval)";
    return queryAside(termination, {applicationName, timeout_}).size();
}

Rows Database::queryAside(const std::string& sql, const Parameters& parameters) {
    constexpr Duration patience = std::chrono::seconds(2);
    const std::unique_lock lock(asideMutex_, std::chrono::system_clock::now() + patience);
    if (!lock) {
        throw Unavailable("the database is away: it has not answered in time");
    }
    if (!aside_ || !aside_->isUsable()) {
        aside_.reset();
        aside_ = std::make_unique<Connection>(url_, patience);
    }
    return aside_->query(sql, parameters);
}

Rows Database::run(const std::string& sql, const Parameters& parameters, const Blobs& blobs) {
    const Loan loan(*this);
    return loan.connection->query(sql, parameters, blobs);
}

Rows Database::queryPlannedAnew(const std::string& sql, const Parameters& parameters) {
    const Loan loan(*this);
    return loan.connection->queryPlannedAnew(sql, parameters);
}

std::unique_ptr<Connection> Database::borrow() {
    std::unique_ptr<Connection> connection;
    {
        std::unique_lock lock(mutex_);
        if (!returned_.wait_for(lock, timeout_, [this] { return free_ > 0; })) {
            throw Unavailable("every connection to the database is busy (database.pool_size)");
        }
        --free_;
        if (!idle_.empty()) {
            connection = std::move(idle_.back());
            idle_.pop_back();
        }
    }
    try {
        return connection && connection->isUsable() ? std::move(connection) : connect();
    } catch (...) {
        giveBack(nullptr);
        throw;
    }
}

void Database::giveBack(std::unique_ptr<Connection> connection) {
    if (connection) {
        connection->rollBack();
    }
    const std::lock_guard lock(mutex_);
    if (connection && connection->isUsable()) {
        idle_.push_back(std::move(connection));
    }
    ++free_;
    returned_.notify_one();
}

}  // namespace marktbote::db
