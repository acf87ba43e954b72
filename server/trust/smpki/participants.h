// Who somebody is by a certificate of the SM-PKI. A valid chain and the MP-ID in its OU are all it takes (RzÜ for AS4
// 5.3), so the certificate need not be in the registry.
#pragma once

#include "server/trust/crl_keeper.h"

namespace marktbote {

/// A certificate as its holder has shown it, with the CAs that came along.
StoredCertificate shownBy(const MpId& party, CertificateUse use, const Certificate& certificate, Certificates chain);

Standing standingOfParticipant(const StoredCertificate& shown, const TrustSnapshot& snapshot, Time at);
/// The same, after fetching the CRLs that nobody has needed so far.
Standing meetParticipant(const StoredCertificate& shown, const TrustRegistry& registry, CrlKeeper& crls, Time now);

/// For either side of a handshake, as whoever its OU names.
struct TlsParticipant {
    std::string mpId;
    Standing standing;
};
TlsParticipant meetTlsParticipant(const Certificates& shown, const TrustRegistry& registry, CrlKeeper& crls, Time now);

/// As a host name, or in the URI of its endpoint.
bool namesHost(const Certificate& certificate, const std::string& host);

/// That of an identity whose certificate names this host; failing that, any identity's.
std::optional<Credential> chooseAs4ServerCredential(const TrustSnapshot& snapshot, const std::string& serverName,
                                                    Time now);

/// From the newest certificate that is good now and names one, among these and those in the registry. So a directory
/// cannot turn a route back by hiding a successor.
std::optional<std::string> currentEndpointOf(const MpId& partner, std::vector<StoredCertificate> found,
                                             const TrustSnapshot& snapshot, Time now);

}  // namespace marktbote
