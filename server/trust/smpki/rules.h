// Whether a certificate of the SM-PKI may enter the registry, and which of ours is the current one.
#pragma once

#include "server/trust/trust_snapshot.h"

namespace marktbote {

/// A party's certificate for the as4 uses, its dates apart. A valid chain and the MP-ID in its OU are all it takes.
ProfileReport examineParticipant(const StoredCertificate& candidate, const TrustSnapshot& snapshot, Time now);

/// Only an operator can vouch for a root that no link leads to.
enum class OfferedBy { Operator, Anybody };

/// A root, link, sub-CA or CRL signer, against `known` in place of the snapshot's own CAs.
ProfileReport examineAuthority(const Certificate& candidate, OfferedBy source, const smpki::Hierarchy& known,
                               const TrustSnapshot& snapshot, Time now);

/// Later for a successor.
std::pair<Time, std::uint64_t> ageOf(const Certificate& certificate);

/// Our newest one for this use that is good and whose key may be used now. Partners need no notice of it.
std::optional<Credential> chooseSmPkiCredential(const TrustSnapshot& snapshot, const MpId& identity, CertificateUse use,
                                                Time now);

/// Throws Refusal with no-certificate if there is none.
Credential requireSmPkiCredential(const TrustSnapshot& snapshot, const MpId& identity, CertificateUse use, Time now);

}  // namespace marktbote
