// Advisory locks. All are held until their transaction ends, since a lock on a session is lost with a reconnect.
#pragma once

#include "db/sql.h"

namespace marktbote::db {

/// `Index` guards what points to a message's bytes or follows from them: business keys, the text index and the entries
/// of the archive. Take it before any row.
enum class LockKind { Migration, Claim, IdempotencyKey, Submission, Redirection, MasterKey, Index };

/// The first half of a lock's key; the second is the hash of its name. Gateways of different releases must agree on
/// both, so a kind keeps its number.
constexpr int numberOf(LockKind kind) {
    constexpr int ownRange = 0x4D4B5400;  // "MKT", to stay clear of other users of the database
    return ownRange + static_cast<int>(kind);
}

/// Holds for the statements that follow. Two names may share a lock by chance, which costs a short wait and nothing
/// else.
inline void lock(Session& transaction, LockKind kind, std::string_view name = "") {
    transaction.query("SELECT pg_advisory_xact_lock($1, hashtext($2))", {numberOf(kind), name});
}

}  // namespace marktbote::db
