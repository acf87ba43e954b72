// Every change to what a snapshot holds goes through here.
#pragma once

#include "db/database.h"

namespace marktbote::db {

constexpr const char* registryChannel = "marktbote_registry";

/// Raises the version and tells all gateways. Changes take turns, since each starts by locking that one row.
template <typename Work>
void changeRegistry(Database& database, const Work& work) {
    database.transact([&](Session& transaction) {
        transaction.query("UPDATE registry_version SET version = version + 1");
        work(transaction);
        transaction.query("SELECT pg_notify($1, '')", {registryChannel});
    });
}

}  // namespace marktbote::db
