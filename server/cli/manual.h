// The man page and the shell's completion, made from the commands themselves so that they cannot fall behind.
#pragma once

#include "server/cli/command.h"

namespace marktbote::cli {

std::string writeManPage(const Commands& commands);
std::string writeBashCompletion(const Commands& commands);

}  // namespace marktbote::cli
