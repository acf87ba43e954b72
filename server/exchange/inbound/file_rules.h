// What the RzÜ asks of an opened file on more than one channel. A breach throws Refusal.
#pragma once

#include "server/exchange/channel_rules.h"

namespace marktbote {

/// An emergency waives signature and encryption for schedules alone (RzÜ 4.2.2).
void requireProtection(Waiver waived, const HeaderReading& reading);

/// Schedules and Redispatch files must be gzipped, as this chapter of the RzÜ says. For a schedule it is a warning.
Findings checkGzip(const OpenedFile& file, std::string_view chapter);

std::string withoutGz(const std::string& name);

/// The name inside the container; else the one that the transport gave; else the one that the market's rules give.
std::string incomingFileName(const ChannelRules& rules, const Claim& claim, const NamedFile& file,
                             const HeaderReading& reading, const Message& message);

}  // namespace marktbote
