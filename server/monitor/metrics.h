// The metrics in Prometheus's text format. docs/operate/monitoring.md lists them.
#pragma once

#include "server/monitor/status.h"

namespace marktbote {

/// While the ledger is away, those that do not need it, and one that says so.
std::string writeMetrics(const Context& context, CrlKeeper& crls);

}  // namespace marktbote
