// AS4 (RzÜ for AS4, and the BDEW's AS4 profile): WS-Security over HTTPS, with certificates of the SM-PKI.
#pragma once

#include "server/exchange/channel_rules.h"

namespace marktbote::as4 {

std::unique_ptr<const ChannelRules> makeRules();

}  // namespace marktbote::as4
