// An archive that a command reads with no gateway and no database.
#pragma once

#include "server/archive/archive.h"
#include "server/cli/command.h"

namespace marktbote::cli {

std::vector<Option> withArchiveOptions(std::vector<Option> options);

/// Null if the command is for a gateway. Throws UsageError.
std::unique_ptr<archive::Archive> openNamedArchive(const Invocation& invocation);

}  // namespace marktbote::cli
