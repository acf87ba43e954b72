// What the calls of AS4's own services depend on. It reads only the snapshot.
#pragma once

#include "market/message.h"
#include "server/registry/snapshot.h"

namespace marktbote {

/// Where AS4 reaches the partner: as its certificates say, of which `signer` may be one, or else as a route has it.
std::optional<std::string> findAs4Address(const Partner& partner, const std::optional<Certificate>& signer,
                                          const Snapshot& snapshot, Time now);
/// Throws Conflict if there is none.
std::string requireAs4Address(const Partner& partner, const Snapshot& snapshot, Time now);

/// Once a switch is confirmed there is no other way between the two, so it takes all three of our certificates.
/// Throws Refusal.
void requireWholePackage(const MpId& identity, const Snapshot& snapshot, Time now);

/// For a call between known parties. Throws Refusal for one that we cannot act on.
void checkServiceCall(const Message& call, const Certificate& signer, bool isJudgedAgain, const Snapshot& snapshot,
                      Time now);

/// A call has no content, but its ID is signed.
std::string fingerprintOfCall(const Message& message, std::string_view transportId);

}  // namespace marktbote
