// What the RzÜ asks of a file that has been opened, by its channel and its domain. A breach throws Refusal.
#pragma once

#include "connectors/connector.h"
#include "market/message.h"

namespace marktbote {

/// An emergency waives protection for schedules alone (RzÜ 4.2.2).
void requireProtection(Waiver waived, const HeaderReading& reading);

/// Returns the warnings.
Findings checkChannelRules(const Arrival& arrival, const Opened& opened, const HeaderReading& reading,
                           const Identity& receiver, Domain domain);

/// The name inside the container; else the one that the transport gave; else the market's.
std::string incomingFileName(const Arrival& arrival, const NamedFile& file, const HeaderReading& reading,
                             const Message& message);

}  // namespace marktbote
