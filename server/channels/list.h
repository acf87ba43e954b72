// The one list of the channels.
#pragma once

#include "server/exchange/channel_rules.h"

namespace marktbote {

RuleBook makeRuleBook();

}  // namespace marktbote
