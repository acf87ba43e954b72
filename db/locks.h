// Advisory locks. All are held until their transaction ends, since a lock on a session is lost with a reconnect.
#pragma once

#include "db/sql.h"

namespace marktbote::db {

enum class LockKind { Migration, Claim, IdempotencyKey, Submission };

/// Holds for the statements that follow. Two names may share a lock by chance, which costs a short wait and nothing
/// else.
inline Statement lockOf(LockKind kind, std::string_view name = "") {
    constexpr int ownRange = 0x4D4B5400;  // "MKT", to stay clear of other users of the database
    return {"SELECT pg_advisory_xact_lock($1, hashtext($2))", {ownRange + static_cast<int>(kind), name}};
}

inline void lock(Session& transaction, LockKind kind, std::string_view name = "") {
    const Statement statement = lockOf(kind, name);
    transaction.defer(statement.sql, statement.parameters);
}

}  // namespace marktbote::db
