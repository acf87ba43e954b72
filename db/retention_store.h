// Removes old bytes. Each call is one short transaction, so that traffic never waits for it.
#pragma once

#include "db/database.h"
#include "market/message.h"

namespace marktbote::db {

class RetentionStore {
public:
    explicit RetentionStore(Database& database) : database_(database) {}

    /// Removes the bytes of some of the messages in these states to which nothing has happened since `before`. Returns
    /// how many.
    std::size_t purge(const std::vector<std::string>& states, Time before, Time now);
    /// Removes a few editions of CRLs that were replaced before `before`, and that the evidence of no message needs any
    /// more.
    std::size_t purgeCrls(Time before);

private:
    Database& database_;
};

}  // namespace marktbote::db
