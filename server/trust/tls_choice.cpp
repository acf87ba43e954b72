#include "server/trust/tls_choice.h"

namespace marktbote {

std::optional<Credential> chooseTlsCredential(const TrustSnapshot& snapshot, const std::string& serverName,
                                              const std::string& hostname, Time now) {
    std::vector<StoredCertificate> candidates = snapshot.allCertificates(Side::Identity);
    std::erase_if(candidates,
                  [](const StoredCertificate& stored) { return !stored.uses.contains(CertificateUse::TlsServer); });
    if (candidates.empty()) {
        return std::nullopt;
    }
    // An invalid certificate is the last resort: it tells the partner what is wrong, which a failed handshake does not.
    return credentialOf(*std::ranges::max_element(candidates, {}, [&](const StoredCertificate& stored) {
        const Certificate& certificate = stored.certificate;
        return std::tuple(!serverName.empty() && certificate.isForHost(serverName), isUsable(stored, snapshot, now),
                          certificate.isForHost(hostname), stored.addedAt);
    }));
}

Credential chooseTlsClientCredential(const TrustSnapshot& snapshot, const MpId& identity, Time now) {
    const StoredCertificate* last = nullptr;
    for (const StoredCertificate& stored : snapshot.certificatesOf(Side::Identity, identity.text())) {
        if (stored.uses.contains(CertificateUse::TlsClient) && isUsable(stored, snapshot, now)) {
            last = &stored;
        }
    }
    if (!last) {
        throw Refusal(ProblemCode::NoCertificate, say("keys.no-tls-client", {{"identity", identity.text()}}),
                      Blame::Us);
    }
    return credentialOf(*last);
}

}  // namespace marktbote
