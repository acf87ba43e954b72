// Whether a certificate of the SM-PKI may enter the registry, and which of ours is the current one.
#pragma once

#include "server/trust/trust_snapshot.h"

namespace marktbote {

/// Examines a party's certificate for the as4 uses, except for its dates. It needs a valid chain and the party's MP-ID
/// in its OU.
ProfileReport examineParticipant(const StoredCertificate& candidate, const TrustSnapshot& snapshot, Time now);

/// Only an operator can vouch for a root that no link leads to.
enum class OfferedBy { Operator, Anybody };

/// Examines a root, link, sub-CA or CRL signer against `known` in place of the snapshot's own CAs.
ProfileReport examineAuthority(const Certificate& candidate, OfferedBy source, const smpki::Hierarchy& known,
                               const TrustSnapshot& snapshot, Time now);

/// A key for sorting certificates, by which a successor comes after its predecessor.
std::pair<Time, std::uint64_t> issueOrderOf(const Certificate& certificate);

/// Our newest certificate for this use that is good and whose key may be used now. Partners need no notice of it.
std::optional<Credential> chooseSmPkiCredential(const TrustSnapshot& snapshot, const MpId& identity, CertificateUse use,
                                                Time now);

/// Throws Refusal with no-certificate if there is none.
Credential requireSmPkiCredential(const TrustSnapshot& snapshot, const MpId& identity, CertificateUse use, Time now);

}  // namespace marktbote
