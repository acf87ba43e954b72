// The leases on rows of the queue and of the handovers. A gateway that dies stops renewing, and another takes over.
#pragma once

#include "db/database.h"

namespace marktbote::db {

/// Returns those that are still held.
std::vector<std::string> renewLeases(Database& database, const std::vector<std::string>& leases, Duration leaseTime);

/// Only for a gateway that knows itself to be alone on its database: then every lease is a dead predecessor's.
void releaseAllLeases(Database& database);

}  // namespace marktbote::db
