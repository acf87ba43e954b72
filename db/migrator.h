// Brings a database to this program's schema.
#pragma once

#include "base/log.h"
#include "base/phrase.h"
#include "db/database.h"

namespace marktbote::db {

/// All or nothing, under a lock, so that several gateways may start at once. It gives way to those that are running.
/// Throws Error for a database that is too new for the program, or set up in a way that could lose messages.
void migrate(Database& database, const Log& log);

/// Why this program must not work on the database, if a later one has migrated it too far for that.
std::optional<Phrase> findSchemaMisfit(Session& session);

}  // namespace marktbote::db
