// Carries bytes both ways between a local application and a session, until both have ended.
//
// The end of the application's data becomes close_notify, and the other way round. A side that is slow holds the other
// back, so memory does not grow. Where bytes may have been lost, the application's connection is reset, and the reason
// is thrown.
#pragma once

#include "meter/cls/net/session.h"

namespace marktbote::cls {

void relay(Session& session, Descriptor application, const Stop& stop);

}  // namespace marktbote::cls
