// The difference between two documents of a party, for a preview and for the audit log.
#pragma once

#include "base/json.h"

namespace marktbote {

/// A line for each field: "+ name: new", "- name: old" or "name: old -> new". Either document may be null.
std::vector<std::string> describeChanges(const Json& before, const Json& after);

}  // namespace marktbote
