// Carries bytes both ways between a local application and a session, until both have ended.
//
// The end of the application's data becomes close_notify, and the other way round. A side that is slow holds the other
// back, so memory does not grow. Where bytes may have been lost, the application's connection is reset and the reason
// is thrown. The SMGW gets no close_notify while bytes for it are left behind, so it too can tell that from the end.
#pragma once

#include "meter/cls/net/session.h"

namespace marktbote::cls {

/// A channel by SNI is unconfirmed until data comes: the SMGW's close_notify may mean that it never had a partner.
enum class Confirmation { Given, Pending };

class RefusedLate : public Unavailable {
public:
    using Unavailable::Unavailable;
};

void relay(Session& session, Descriptor application, Confirmation confirmation, const Stop& stop);

}  // namespace marktbote::cls
