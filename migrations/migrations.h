// The ledger's schema, as numbered steps. A released step is never edited: a change is a new file.
// docs/develop/releases.md says how to write one that lets gateways be upgraded one at a time.
#pragma once

#include <string_view>
#include <vector>

namespace marktbote {

struct Migration {
    int number;
    /// Programs whose last step is this one or a later one can work on after it.
    int oldestProgram;
    std::string_view name;
    std::string_view sql;
};

/// In rising order.
std::vector<Migration> allMigrations();

}  // namespace marktbote
