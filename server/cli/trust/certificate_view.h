// What the commands about certificates share.
#pragma once

#include <set>

#include "market/terms.h"
#include "server/cli/output.h"

namespace marktbote::cli {

std::vector<Column> certificateColumns();

/// The one SHA-256 among the items that starts with what was typed, since lists show only its start.
std::string completeFingerprint(const Json& items, const std::string& typed);
Option fingerprintOption();

Option useOption();
/// Separated by commas. Throws UsageError.
std::string readUses(const Invocation& invocation);

void printAdded(const Invocation& invocation, const Json& added);

}  // namespace marktbote::cli
