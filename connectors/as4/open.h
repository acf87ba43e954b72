// Opening and judging an AS4 message, as crypto/container/open.h does for S/MIME and with the same rules and result.
//
// The header's signature comes first, so no key of ours is used for somebody who has not proved who they are. Any
// certificate may sign that the rules' `checkSigner` finds good, and `onSighting` is told of it.
#pragma once

#include "connectors/as4/package.h"
#include "crypto/container/open.h"

namespace marktbote::as4 {

/// A message without an attachment gives an empty file.
Opened openMessage(const mime::Entity& entity, const OpenRules& rules, const SpoolSpace& space);
Opened openPackage(const Package& package, const OpenRules& rules, const SpoolSpace& space);

/// Stops at the header: for a signal, or to learn no more than who has sent a message.
Opened openHeader(const wss::Envelope& envelope, const OpenRules& rules);

}  // namespace marktbote::as4
