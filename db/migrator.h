// Brings a database to this program's schema.
#pragma once

#include "db/database.h"

namespace marktbote::db {

/// All or nothing, under a lock, so that several gateways may start at once. Returns the names of the steps that it
/// applied. Throws Error for a database that is newer than the program, or set up in a way that could lose messages.
std::vector<std::string> migrate(Database& database);

}  // namespace marktbote::db
