// Which of our certificates a TLS handshake shows, outside the SM-PKI.
#pragma once

#include "server/trust/key_choice.h"

namespace marktbote {

/// For our servers: the valid one for this name that was added last; failing that, for our own host name; failing
/// that, any.
std::optional<Credential> chooseTlsCredential(const TrustSnapshot& snapshot, const std::string& serverName,
                                              const std::string& hostname, Time now);

/// The identity's valid one that was added last. Throws Refusal with no-certificate.
Credential chooseTlsClientCredential(const TrustSnapshot& snapshot, const MpId& identity, Time now);

}  // namespace marktbote
