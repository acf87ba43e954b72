// The whole ledger as one file and back, by PostgreSQL's own programs. Failures throw Error with what they said.
#pragma once

#include "base/spool.h"

namespace marktbote::db {

/// Either the URL of a database, or the folder of a private one that is running.
struct LedgerPlace {
    std::optional<std::string> url;
    std::filesystem::path privateFolder;
};

/// Of one moment, while gateways go on.
Bytes dumpLedger(const LedgerPlace& place, const SpoolSpace& space);

bool holdsLedger(const LedgerPlace& place);

/// All or nothing, into a database that holds no ledger.
void restoreLedger(const LedgerPlace& place, const Bytes& dump, const SpoolSpace& space);

}  // namespace marktbote::db
