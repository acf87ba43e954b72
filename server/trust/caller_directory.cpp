#include "server/trust/caller_directory.h"

#include "base/text.h"
#include "server/trust/smpki/participants.h"

namespace marktbote {

bool CallerDirectory::isOurAddress(const std::string& email) const {
    const auto snapshot = registry_.current();
    return std::ranges::any_of(snapshot->identities(),
                               [&](const auto& entry) { return entry.second.hasAddress(email); });
}

bool CallerDirectory::hasTlsCertificate() const {
    return std::ranges::any_of(registry_.current()->allCertificates(Side::Identity), [](const StoredCertificate& own) {
        return own.uses.contains(CertificateUse::TlsServer);
    });
}

std::string CallerDirectory::identifyTlsClient(const Certificates& shown) const {
    const auto snapshot = registry_.current();
    const Time now = clock_.now();
    const Certificate& certificate = shown.front();
    const auto sayOfClient = [&](const Phrase& standing) {
        constexpr std::size_t longest = 500;
        return say("trust.tls-client-by-names", {{"subject", cutAt(certificate.subject(), longest)},
                                                 {"issuer", cutAt(certificate.issuer(), longest)},
                                                 {"standing", standing}});
    };
    const auto partner = snapshot->callers().withTlsNames(TlsNames::of(certificate), now);
    if (!partner && awaitsConfirmation(shown, *snapshot)) {
        // A 401 would make the partner give up, although it is our operator who has to act.
        throw Unavailable(sayOfClient(say("trust.awaits-approval")));
    }
    if (!partner) {
        throw Refusal(ProblemCode::UnknownPartner, sayOfClient(say("trust.on-no-route")));
    }
    // Many clients leave out their intermediate CA, which may have come with a certificate of the partner's.
    Certificates chain = shown;
    for (const StoredCertificate& stored : snapshot->certificatesOf(Side::Partner, *partner)) {
        chain.insert(chain.end(), stored.chain.begin(), stored.chain.end());
    }
    // The chain is checked under every policy, because anybody can put these names into a certificate of their own
    // making.
    const TrustPath path = snapshot->trust().findPath(certificate, chain, now);
    if (path.fault) {
        throw Refusal(ProblemCode::BadCertificate,
                      sayOfClient(checkStanding(certificate, chain, snapshot->trust(), Policy::Market, now).reason));
    }
    if (!certificate.mayBeTlsClient()) {
        throw Refusal(ProblemCode::BadCertificate, sayOfClient(say("trust.not-for-tls-clients")));
    }
    const Standing standing = crls_.standingOfShown(path.certificates, snapshot->partner(*partner)->policy);
    if (standing.awaitsCrl()) {
        // A 401 would make the partner give up, although the fault may be our own network's.
        throw Unavailable(sayOfClient(standing.reason));
    }
    if (!standing.isGood()) {
        throw Refusal(ProblemCode::BadCertificate, sayOfClient(standing.reason));
    }
    return *partner;
}

std::string CallerDirectory::identifyAs4Client(const Certificates& shown) const {
    const auto [mpId, standing] = identifyTlsParticipant(shown, registry_, crls_, clock_.now());
    if (standing.isGood()) {
        return mpId;
    }
    const Phrase detail = say("trust.tls-client", {{"certificate", shown.empty() ? "" : shown.front().describe()},
                                                   {"standing", standing.reason}});
    if (standing.awaitsCrl()) {
        throw Unavailable(detail);
    }
    throw Refusal(ProblemCode::BadCertificate, detail);
}

bool CallerDirectory::awaitsConfirmation(const Certificates& shown, const TrustSnapshot& snapshot) const {
    const Certificate& certificate = shown.front();
    const TrustPath path = snapshot.trust().findPath(certificate, shown, clock_.now());
    if (path.fault || !certificate.mayBeTlsClient()) {
        return false;
    }
    bool isOffered = false;
    for (const auto& entry : snapshot.partners()) {
        const auto isNamed = [&](const Route& route) {
            return fits(certificate, route.expectedTls);
        };
        if (std::ranges::any_of(entry.second.routes, isNamed)) {
            isOffered = offer_(entry.second, path.certificates, CertificateUse::TlsClient) || isOffered;
        }
    }
    return isOffered;
}

std::vector<std::string> CallerDirectory::identifySshClient(const std::string& username, const std::string& key) const {
    return registry_.current()->callers().withSshLogin(username, key, clock_.now());
}

ssh::Key CallerDirectory::hostKey() const {
    return sshKeys_.keysOf(std::nullopt).front();
}

}  // namespace marktbote
