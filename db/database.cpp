#include "db/database.h"

#include "base/error.h"
#include "db/url.h"

namespace marktbote::db {

bool Database::answers() noexcept {
    try {
        queryOutsidePool("SELECT 1", {});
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
    return queryOutsidePool(termination, {applicationName, timeout_}).size();
}

Rows Database::queryOutsidePool(const std::string& sql, const Parameters& parameters) {
    constexpr Duration shortTimeout = std::chrono::seconds(2);
    const std::unique_lock lock(spareMutex_, std::chrono::system_clock::now() + shortTimeout);
    if (!lock) {
        throw Unavailable(say("database.no-answer"));
    }
    if (!spare_ || !spare_->isUsable()) {
        spare_.reset();
        spare_ = std::make_unique<Connection>(url_, shortTimeout);
    }
    return spare_->query(sql, parameters);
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
            throw Unavailable(say("database.pool-busy"));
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
