// What the calls of AS4's own services depend on. It reads only the snapshot.
#pragma once

#include "market/message.h"
#include "server/trust/trust_snapshot.h"

namespace marktbote::as4 {

/// Where AS4 reaches the partner: as its certificates say, of which `signer` may be one, or else as a route has it.
std::optional<std::string> findAs4Address(const Partner& partner, const std::optional<Certificate>& signer,
                                          const TrustSnapshot& snapshot, Time now);
/// Throws Conflict if there is none.
std::string requireAs4Address(const Partner& partner, const TrustSnapshot& snapshot, Time now);

/// After a switch, AS4 is the only way between the two parties, so the identity must have all three certificates first.
/// Throws Refusal.
void requireWholePackage(const MpId& identity, const TrustSnapshot& snapshot, Time now);

/// For a call between known parties. Throws Refusal for one that we cannot act on.
void checkServiceCall(const Message& call, const Certificate& signer, bool isJudgedAgain, const TrustSnapshot& snapshot,
                      Time now);

/// The AS4 route for the market, pending or in force, on which a path switch is asked for and confirmed.
std::optional<Route> switchRouteOf(const Partner& partner, const MpId& identity, Time now);

}  // namespace marktbote::as4
