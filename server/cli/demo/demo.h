// `marktbote demo`: two gateways with a throw-away PKI exchange files through their folders.
#pragma once

#include "server/cli/command.h"

namespace marktbote::demo {

/// Fails unless every file has arrived unchanged and has its proof. On a terminal it stays up until Ctrl-C.
int run(const cli::Invocation& invocation);

}  // namespace marktbote::demo
