// The page in a bundle that people read first.
#pragma once

#include "server/evidence/bundle.h"

namespace marktbote::evidence {

std::string writeSummary(const Message& message, const std::vector<Event>& events, const ZipEntries& entries,
                         const std::string& hostname, Time now, const SpoolSpace& space);

}  // namespace marktbote::evidence
