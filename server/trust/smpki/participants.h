// Identifies a party by a certificate of the SM-PKI. A valid chain and the MP-ID in its OU are all it takes (RzÜ for
// AS4 5.3), so the certificate need not be in the registry.
#pragma once

#include "server/trust/crl_keeper.h"

namespace marktbote {

/// A certificate as its holder has shown it, with the CAs that came along.
StoredCertificate shownBy(const MpId& party, CertificateUse use, const Certificate& certificate, Certificates chain);

Standing standingOfParticipant(const StoredCertificate& shown, const TrustSnapshot& snapshot, Time at);
/// Like standingOfParticipant, but first fetches any CRL of the path that has not been needed so far.
Standing fetchStandingOf(const StoredCertificate& shown, const TrustRegistry& registry, CrlKeeper& crls, Time now);

/// The client or the server in a TLS handshake. Its MP-ID is the OU of its certificate.
struct TlsParticipant {
    std::string mpId;
    Standing standing;
};
TlsParticipant identifyTlsParticipant(const Certificates& shown, const TrustRegistry& registry, CrlKeeper& crls,
                                      Time now);

/// Whether the certificate has this host as a host name, or in the URI of its endpoint.
bool namesHost(const Certificate& certificate, const std::string& host);

/// The TLS credential of an identity whose certificate names this host; failing that, that of any identity.
std::optional<Credential> chooseAs4ServerCredential(const TrustSnapshot& snapshot, const std::string& serverName,
                                                    Time now);

/// The endpoint in the partner's newest certificate that is good now and names one. The certificates in the registry
/// count beside `found`, so that a directory cannot bring back an old endpoint by hiding a successor.
std::optional<std::string> currentEndpointOf(const MpId& partner, std::vector<StoredCertificate> found,
                                             const TrustSnapshot& snapshot, Time now);

}  // namespace marktbote
