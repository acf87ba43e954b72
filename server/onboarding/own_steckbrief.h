// What our own Steckbriefe say.
#pragma once

#include "market/steckbrief/steckbrief.h"
#include "server/trust/context.h"
#include "server/trust/ssh_keyring.h"

namespace marktbote {

/// Without an `address`, the hostname and the listener's port make one. Throws Conflict that says what is lacking.
Steckbrief fillInSteckbrief(const Identity& identity, Channel channel, const std::optional<std::string>& address,
                            SshKeyring& sshKeys, const Context& context);

}  // namespace marktbote
