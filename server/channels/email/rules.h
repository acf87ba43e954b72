// E-mail (RzÜ 6): the container goes through a relay, and comes in by SMTP or from a mailbox. Addresses say who is who.
#pragma once

#include "server/exchange/channel_rules.h"

namespace marktbote::email {

std::unique_ptr<const ChannelRules> makeRules();

}  // namespace marktbote::email
