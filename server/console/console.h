// Serves the console's files, which are compiled into the program. They hold no data, and so need no token.
#pragma once

#include "connectors/http/message.h"

namespace marktbote::console {

/// Nothing if the request is not for the console.
std::optional<http::Response> serve(const http::Request& request);

}  // namespace marktbote::console
