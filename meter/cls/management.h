// The near end of a management channel: a line of JSON for each request, and one for its answer.
// docs/meter/pairing.md lists the requests.
//
// The partner is known only by this: the SMGW, which is authenticated, leads this channel to it alone.
#pragma once

#include "meter/cls/net/smgw.h"

namespace marktbote::cls {

/// Until the channel ends.
void serveManagement(Session& session, const Device& device, Smgw& smgw, const std::string& origin);

}  // namespace marktbote::cls
