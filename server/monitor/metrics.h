// The metrics in Prometheus's text format. docs/operate/monitoring.md lists them.
#pragma once

#include "server/monitor/status.h"

namespace marktbote {

/// While the ledger is away, the metrics that need it are left out, and database_up is 0.
std::string writeMetrics(const Context& context, CrlKeeper& crls);

}  // namespace marktbote
