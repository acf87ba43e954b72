// Which certificate serves which purpose, where a party has several. Old and new work side by side (RzÜ 5.5).
#pragma once

#include "crypto/container/open.h"
#include "server/registry/snapshot.h"

namespace marktbote {

/// What a certificate is chosen for. One for e-mail serves only the address that it names (RzÜ 5.2).
struct Link {
    Channel channel;
    /// Empty where it does not matter.
    std::string ourAddress;
    std::string theirAddress;
};

CertificateUse useFor(Channel channel);

/// A certificate that came inside a message, with all those that came along.
struct Sighting {
    Certificate certificate;
    Certificates companions;
};

/// Has the rules add to `sightings`, which must outlive them.
void collectSightings(OpenRules& rules, std::vector<Sighting>& sightings);

/// A key of ours does not open under the master key.
class KeyUnreadable : public Unavailable {
public:
    using Unavailable::Unavailable;
};

/// Our keys that this partner may encrypt to, and the partner's certificates. The rules refer to the snapshot.
/// Throws KeyUnreadable if one of these keys cannot be read, since the message may be for that very one.
OpenRules rulesForOpening(const Snapshot& snapshot, const std::vector<const Identity*>& identities,
                          const Partner& partner, const Link& link, Time at);

/// The partner's certificates alone.
OpenRules rulesForReceipts(const Snapshot& snapshot, const Partner& partner, const Link& link, Time at);

/// The newest that the partner has known of for three working days (RzÜ 5.5). Failing that, the oldest usable one,
/// which partners are sure to have. `partner` may be null.
std::optional<Credential> chooseSigner(const Snapshot& snapshot, const MpId& identity, const Partner* partner,
                                       const Link& link, Time now);

/// The one that the partner has encrypted to, unless it is too early to sign with that.
std::optional<Credential> chooseReceiptSigner(const Snapshot& snapshot, const MpId& identity, const Partner* partner,
                                              const Link& link, const std::optional<Credential>& used, Time now);

bool canEncryptTo(const Snapshot& snapshot, const Partner& partner, const Link& link, Time now);

/// Throws Refusal with no-certificate, saying whose certificate is missing and why.
SealKeys chooseSealKeys(const Snapshot& snapshot, const MpId& identity, const Partner& partner, const Link& link,
                        Time now);

/// The valid one for this name that was added last; failing that, for our own host name; failing that, any.
std::optional<Credential> chooseTlsCredential(const Snapshot& snapshot, const std::string& serverName,
                                              const std::string& hostname, Time now);

/// The valid one that was added last. Throws Refusal with no-certificate.
Credential chooseTlsClientCredential(const Snapshot& snapshot, const MpId& identity, Time now);

}  // namespace marktbote
