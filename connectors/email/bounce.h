// Telling a bounce from other mail.
#pragma once

#include "connectors/connector.h"

namespace marktbote::email {

/// A delivery status notification (RFC 3464), or the plain text that qmail and some others send in its place. Anybody
/// can write one, so it counts only for a Message-ID of ours, which nobody can guess.
std::optional<Bounce> readBounce(const mime::Entity& mail, const SpoolSpace& space);

}  // namespace marktbote::email
