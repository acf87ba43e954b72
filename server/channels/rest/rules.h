// REST (RzÜ 10): the container goes in a JSON document, and TLS certificates on both sides say who is who.
#pragma once

#include "server/exchange/channel_rules.h"

namespace marktbote::rest {

std::unique_ptr<const ChannelRules> makeRules();

}  // namespace marktbote::rest
