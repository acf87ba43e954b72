// The ledger's schema, as numbered steps. A released step is never edited: a change is a new file.
#pragma once

#include <string_view>
#include <vector>

namespace marktbote {

struct Migration {
    int number;
    std::string_view name;
    std::string_view sql;
};

/// In rising order.
std::vector<Migration> allMigrations();

}  // namespace marktbote
