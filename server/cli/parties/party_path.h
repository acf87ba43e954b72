// Where the admin API has the party that a command names.
#pragma once

#include "server/admin/paths.h"
#include "server/cli/command.h"

namespace marktbote::cli {

/// By the argument MP-ID. Throws UsageError if that is no MP-ID.
inline std::string partyPath(Side side, const Invocation& invocation) {
    return collectionOf(side) + "/" + invocation.mpId("MP-ID").value_or("");
}

}  // namespace marktbote::cli
