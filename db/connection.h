// One session with PostgreSQL and its transactions, for one thread at a time.
//
// A trip to the server costs more than most of our statements. So those whose rows nobody needs are deferred, and
// travel with the next query or with the commit.
#pragma once

#include "db/wire.h"

namespace marktbote::db {

class Connection final : public Session {
public:
    /// The time-out holds for each answer. Throws Unavailable.
    explicit Connection(const std::string& url, Duration timeout = std::chrono::seconds(30));

    void setTimeout(Duration timeout);

    void begin();
    /// Does nothing outside a transaction, like rollBack.
    void commit();
    void rollBack() noexcept;

    /// Outside a transaction. The statements are one by themselves, and the rows are those of the last.
    Rows queryTogether(const std::vector<Statement>& statements);

    /// Several statements without parameters, inside a transaction.
    void runScript(std::string_view sql);

    /// Returns after a NOTIFY on this channel, or after the time-out.
    void awaitNotification(const std::string& channel, Duration timeout);

    bool isUsable() const { return wire_.isUsable(); }

private:
    Rows run(const std::string& sql, const Parameters& parameters, const Blobs& blobs) override;
    void runLater(const std::string& sql, const Parameters& parameters, const Blobs& blobs) override;
    Rows exchange();

    Wire wire_;
    bool inTransaction_ = false;
    bool isListening_ = false;
    std::size_t deferredBytes_ = 0;
};

}  // namespace marktbote::db
