// A digest of all in the registry that bears on the messages of one sender. The ledger keeps it with each rejected
// message that has been reviewed, and the message is judged again only once the digest is another.
#pragma once

#include "server/trust/trust_snapshot.h"

namespace marktbote {

/// `sender` is an MP-ID, or what a transport has claimed. Empty for a stranger, whose messages nothing can mend.
std::string reviewBasisOf(const std::string& sender, const TrustSnapshot& snapshot, Time now);

}  // namespace marktbote
