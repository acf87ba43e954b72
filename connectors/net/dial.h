// Opening a TCP connection, for the one client that libcurl does not carry. Failures throw NoAnswer.
#pragma once

#include <functional>

#include "base/address.h"
#include "base/clock.h"
#include "base/descriptor.h"
#include "connectors/net/no_answer.h"

namespace marktbote::net {

/// Tries each of the host's addresses. The socket does not block.
Descriptor connectTo(const HostAndPort& address, Duration timeout, const std::function<bool()>& abandoned);

/// For each turn of a wait that began `timeout` before its deadline. `abandoned` may be null.
void giveUpIfDue(Stage stage, Deadline deadline, Duration timeout, const std::function<bool()>& abandoned);

}  // namespace marktbote::net
