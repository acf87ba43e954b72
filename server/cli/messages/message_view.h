// Messages of the admin API as people read them.
#pragma once

#include "server/cli/output.h"

namespace marktbote::cli {

std::string messagePath(const std::string& id);

std::vector<Column> messageColumns();

/// One line: the state, and the proof or the problem.
std::string describeState(const Invocation& invocation, const Json& message);

void printMessage(const Invocation& invocation, const Json& message);

}  // namespace marktbote::cli
