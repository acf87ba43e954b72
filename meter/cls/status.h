// The state as people and partners see it, which is without its keys.
#pragma once

#include "meter/cls/store/state.h"

namespace marktbote::cls {

Json describeCertificate(const Certificate& certificate);
Json describeAnchors(const State& state);
/// Null while the SMGW's time has not been learnt since boot.
Json describeTime(const State& state);
Json describeState(const State& state);

}  // namespace marktbote::cls
