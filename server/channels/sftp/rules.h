// SFTP (RzÜ 9): each side puts the container on the other's server, and SSH keys say who is who.
#pragma once

#include "server/exchange/channel_rules.h"

namespace marktbote::sftp {

std::unique_ptr<const ChannelRules> makeRules();

}  // namespace marktbote::sftp
