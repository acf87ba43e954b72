// The emergency mode of RzÜ 4.2.2: for a time, schedules of one partner may do without signature or encryption.
#pragma once

#include "base/clock.h"
#include "market/identifiers.h"

namespace marktbote {

/// The protection that a file may do without. Outside an emergency that is none.
struct Waiver {
    bool signature = false;
    bool encryption = false;

    bool waivesAny() const { return signature || encryption; }

    bool operator==(const Waiver&) const = default;
};

struct Emergency {
    std::string id;
    MpId partner;
    Waiver waiver;
    /// Our own schedules go without that protection too, because the partner cannot open them otherwise.
    bool coversSending = false;
    std::string reason;
    Time from;
    Time until;

    bool holdsAt(Time time) const { return from <= time && time < until; }
};

/// The rule is for a fault that is being mended. Whoever needs longer has to decide again.
constexpr Duration longestEmergency = std::chrono::days(7);

}  // namespace marktbote
