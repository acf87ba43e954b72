// The pool of connections. Safe to share between threads.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>

#include "db/connection.h"

namespace marktbote::db {

class Database final : public Session {
public:
    /// Connects when first used.
    Database(std::string url, unsigned poolSize) : url_(std::move(url)), free_(poolSize) {}

    /// Commits when `work` returns, and rolls back when it throws. If the commit itself throws, it may have taken
    /// effect; every writer is therefore safe to repeat. `work` must not wait for the network or use the pool again.
    template <typename Work>
    auto transact(const Work& work) {
        const Loan loan(*this);
        loan.connection->begin();
        if constexpr (std::is_void_v<decltype(work(*loan.connection))>) {
            work(*loan.connection);
            loan.connection->commit();
        } else {
            auto result = work(*loan.connection);
            loan.connection->commit();
            return result;
        }
    }

    /// A connection outside the pool, for listening.
    std::unique_ptr<Connection> connect() const { return std::make_unique<Connection>(url_); }

    bool answers() noexcept;

private:
    struct Loan {
        explicit Loan(Database& lender) : pool(lender), connection(lender.borrow()) {}
        Loan(const Loan&) = delete;
        Loan& operator=(const Loan&) = delete;
        ~Loan() { pool.giveBack(std::move(connection)); }

        Database& pool;
        std::unique_ptr<Connection> connection;
    };

    Rows run(const std::string& sql, const Parameters& parameters, const Blobs& blobs) override;
    std::unique_ptr<Connection> borrow();
    void giveBack(std::unique_ptr<Connection> connection);

    std::string url_;
    std::mutex mutex_;
    std::condition_variable returned_;
    unsigned free_;
    std::vector<std::unique_ptr<Connection>> idle_;
};

}  // namespace marktbote::db
