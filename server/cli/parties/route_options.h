// The options of `partner add` that describe a route.
#pragma once

#include "server/cli/command.h"

namespace marktbote::cli {

std::vector<Option> routeOptions();
bool namesChannel(const Invocation& invocation);

/// Changes the routes in a partner's document as the options say. Throws UsageError.
void applyRouteOptions(const Invocation& invocation, Json& partner);

}  // namespace marktbote::cli
