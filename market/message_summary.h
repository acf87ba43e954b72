// A message in one line, as the log and the alerts name it.
#pragma once

#include "market/message.h"

namespace marktbote {

/// "message 0193... "order.edi" from 9900123400007 to 9900567800003"
Phrase sayMessage(const Message& message);

/// The message on one line, and on the next the problem with its code.
Phrase sayProblemOf(const Message& message, const Problem& problem);

/// sayMessage in English, for the log.
std::string summarise(const Message& message);

}  // namespace marktbote
