// A setting that lists MP-IDs.
#pragma once

#include "base/toml_reader.h"

namespace marktbote {

/// Each in its usual form.
std::vector<std::string> readMpIds(TomlReader& toml, const std::string& key);

}  // namespace marktbote
