#include "db/database.h"

#include "base/error.h"

namespace marktbote::db {

bool Database::answers() noexcept {
    try {
        query("SELECT 1");
        return true;
    } catch (const std::exception&) {
        return false;
    }
}

Rows Database::run(const std::string& sql, const Parameters& parameters, const Blobs& blobs) {
    const Loan loan(*this);
    return loan.connection->query(sql, parameters, blobs);
}

std::unique_ptr<Connection> Database::borrow() {
    std::unique_ptr<Connection> connection;
    {
        std::unique_lock lock(mutex_);
        if (!returned_.wait_for(lock, std::chrono::seconds(30), [this] { return free_ > 0; })) {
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
