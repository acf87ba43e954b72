// One connection to PostgreSQL, for one thread at a time. The only place that knows libpqxx.
//
// After a failure libpqxx 6 reconnects in silence, with locks and settings gone. So a connection that has failed once
// is never used again, and nothing in the program relies on the state of a session.
#pragma once

#include <memory>

#include "db/sql.h"

namespace marktbote::db {

class Connection final : public Session {
public:
    /// Throws Unavailable.
    explicit Connection(const std::string& url);
    ~Connection() override;

    void begin();
    void commit();
    /// Does nothing outside a transaction.
    void rollBack() noexcept;

    /// Several statements without parameters, inside a transaction.
    void runScript(std::string_view sql);

    /// Returns after a NOTIFY on this channel, or after the time-out.
    void awaitNotification(const std::string& channel, Duration timeout);

    /// False once it has failed, or the server has hung up on it while it was idle.
    bool isUsable() const;

private:
    struct State;

    Rows run(const std::string& sql, const Parameters& parameters, const Blobs& blobs) override;

    std::unique_ptr<State> state_;
};

}  // namespace marktbote::db
