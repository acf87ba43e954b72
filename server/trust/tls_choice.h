// Which of our certificates a TLS handshake shows, outside the SM-PKI.
#pragma once

#include "server/trust/key_choice.h"

namespace marktbote {

/// For our servers. Prefers a certificate for `serverName`, then a valid one, then one for our own `hostname`, and then
/// the one that was added last.
std::optional<Credential> chooseTlsCredential(const TrustSnapshot& snapshot, const std::string& serverName,
                                              const std::string& hostname, Time now);

/// The identity's valid TLS client certificate that was added last. Throws Refusal with no-certificate.
Credential chooseTlsClientCredential(const TrustSnapshot& snapshot, const MpId& identity, Time now);

}  // namespace marktbote
