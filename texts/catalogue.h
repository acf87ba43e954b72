// All that the gateway explains to people, in English and German: the TOML files of this folder, compiled in.
// base/phrase.h fills in the parameters, and docs/develop/texts.md says how to write an entry.
#pragma once

#include <string>
#include <string_view>

namespace marktbote::texts {

struct Translation {
    std::string detail;
    /// Empty where there is nothing to do.
    std::string remedy;
};

struct Entry {
    Translation english;
    Translation german;
};

/// The key "mime.no-boundary" is the table `no-boundary` of mime.toml. Null if there is none.
const Entry* find(std::string_view key);

}  // namespace marktbote::texts
