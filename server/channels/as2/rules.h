// AS2 (RzÜ 7): the container goes by HTTP, and a signed MDN comes back.
#pragma once

#include "server/exchange/channel_rules.h"

namespace marktbote::as2 {

std::unique_ptr<const ChannelRules> makeRules();

}  // namespace marktbote::as2
