// What the calls of AS4's own services depend on. It reads only the snapshot.
#pragma once

#include "market/message.h"
#include "server/registry/snapshot.h"

namespace marktbote {

/// Where AS4 reaches the partner: as a route has it, or else as its certificates say, of which `signer` may be one.
std::optional<std::string> findAs4Address(const Partner& partner, const std::optional<Certificate>& signer,
                                          const Snapshot& snapshot, Time now);
/// Throws Conflict if there is none.
std::string requireAs4Address(const Partner& partner, const Snapshot& snapshot, Time now);

/// Throws Refusal for a call that we cannot act on.
void checkServiceCall(ServiceCall call, const Partner& partner, const MpId& identity, const Certificate& signer,
                      const Snapshot& snapshot, Time now);

/// A call has no content, but its ID is signed.
std::string fingerprintOfCall(const Message& message, std::string_view transportId);

}  // namespace marktbote
