// Which certificate signs, encrypts and opens, where a party has several. Old and new work side by side (RzÜ 5.5).
//
// - We sign with the newest of ours that the partner has known of for three working days, and else with the oldest.
// - We encrypt to the partner's newest that is good now.
// - We open with any key of ours, and accept a signature by any good certificate of the partner's.
// - A legacy key serves only partners with the policy `compatible`, so an attack on it cannot reach market traffic.
// - In the SM-PKI nothing is announced or agreed: our newest signs, and any of the partner's with a valid chain counts.
//
// Every choice reads only the snapshot. Where there is nothing to choose, a function returns nothing or throws Refusal
// with no-certificate, as it says. Any of them throws KeyUnreadable if the key that it needs cannot be read.
#pragma once

#include "server/trust/link.h"
#include "server/trust/sighting.h"
#include "server/trust/trust_snapshot.h"

namespace marktbote {

/// A key of ours does not open under the master key.
class KeyUnreadable : public Unavailable {
public:
    using Unavailable::Unavailable;
};

/// A certificate of ours with its key and its chain.
Credential credentialOf(const StoredCertificate& own);
/// Valid now, and not revoked.
bool isUsable(const StoredCertificate& own, const TrustSnapshot& snapshot, Time now);

/// The partner's certificates, and all keys of these identities that it may encrypt to. One unreadable key is enough
/// to throw, since the message may be for that very one. The rules refer to the snapshot.
OpenRules rulesForOpening(const TrustSnapshot& snapshot, const std::vector<const Identity*>& identities,
                          const Partner& partner, const Link& link, Time at);
/// The partner's certificates alone.
OpenRules rulesForReceipts(const TrustSnapshot& snapshot, const Partner& partner, const Link& link, Time at);

/// `partner` may be null.
std::optional<Credential> chooseSigner(const TrustSnapshot& snapshot, const MpId& identity, const Partner* partner,
                                       const Link& link, Time now);
/// The one that the partner has encrypted to, which is `used`, unless it is too early to sign with that.
std::optional<Credential> chooseReceiptSigner(const TrustSnapshot& snapshot, const MpId& identity,
                                              const Partner* partner, const Link& link,
                                              const std::optional<Credential>& used, Time now);

bool canEncryptTo(const TrustSnapshot& snapshot, const Partner& partner, const Link& link, Time now);

/// Throws Refusal that says whose certificate is missing, and why.
SealKeys chooseSealKeys(const TrustSnapshot& snapshot, const MpId& identity, const Partner& partner, const Link& link,
                        Time now);

}  // namespace marktbote
