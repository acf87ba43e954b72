#include "server/notices/offers.h"

#include <fmt/core.h>

#include "base/text.h"
#include "db/offer_store.h"
#include "market/message_summary.h"
#include "server/trust/admission.h"

namespace marktbote {
namespace {

std::optional<StoredCertificate> findCandidate(const Sighting& sighting, const Message& message,
                                               const TrustSnapshot& snapshot, Time now) {
    const Certificate& certificate = sighting.certificate;
    const Partner* partner = snapshot.partner(message.partner());
    const CertificateUse use = useFor(message.channel);
    const auto isIt = [&](const StoredCertificate& stored) {
        return stored.certificate == certificate;
    };
    const auto servesAlready = [&](const StoredCertificate& stored) {
        return isIt(stored) && stored.uses.contains(use);
    };
    // Some products put the recipient's certificate into their signatures.
    if (!partner || std::ranges::any_of(snapshot.certificatesOf(Side::Partner, message.partner()), servesAlready) ||
        std::ranges::any_of(snapshot.allCertificates(Side::Identity), isIt)) {
        return std::nullopt;
    }
    const Certificates path =
        snapshot.trust().findPath(certificate, sighting.companions, nearestValidTime(certificate, now)).certificates;
    if (path.size() < 2) {
        return std::nullopt;
    }
    const StoredCertificate candidate{
        Side::Partner, partner->id, certificate, Certificates(path.begin() + 1, path.end()), {use}, std::nullopt, now};
    return examineCertificate(candidate, snapshot, now).refusals.empty() ? std::optional(candidate) : std::nullopt;
}

/// The CRLs of a certificate are fetched only once the registry has its whole path.
void completeChain(const Sighting& sighting, const Message& message, const Context& context) {
    const auto snapshot = context.trust.current();
    const auto& known = snapshot->certificatesOf(Side::Partner, message.partner());
    const auto stored = std::ranges::find(known, sighting.certificate, &StoredCertificate::certificate);
    const Time now = context.clock.now();
    if (stored == known.end() || std::ranges::none_of(sighting.companions, &Certificate::isAuthority) ||
        !snapshot->pathOf(*stored, now).empty()) {
        return;
    }
    Certificates intermediates = stored->chain;
    intermediates.insert(intermediates.end(), sighting.companions.begin(), sighting.companions.end());
    const Certificates path =
        snapshot->trust()
            .findPath(stored->certificate, intermediates, nearestValidTime(stored->certificate, now))
            .certificates;
    if (path.size() > 1) {
        db::OfferStore(context.database).setChain(*stored, {path.begin() + 1, path.end()});
        context.trust.refresh();
    }
}

}  // namespace

void offerSightings(const std::vector<Sighting>& sightings, const Message& message, Notices& notices,
                    const Context& context) noexcept {
    // A certificate of the SM-PKI needs no approval.
    if (linkOver(message.channel).isInSmPki()) {
        return;
    }
    try {
        const auto snapshot = context.trust.current();
        for (const Sighting& sighting : sightings) {
            completeChain(sighting, message, context);
            const auto candidate = findCandidate(sighting, message, *snapshot, context.clock.now());
            if (!candidate || !db::OfferStore(context.database).add({*candidate, message.id})) {
                continue;
            }
            const std::string sha256 = sighting.certificate.sha256();
            std::string text = fmt::format(
                "A certificate that we do not have for {} has come with {}.\n\nSubject: {}\nIssuer: {}\nSHA-256: "
                "{}\n\n",
                message.partner(), summarise(message), printable(sighting.certificate.subject()),
                printable(sighting.certificate.issuer()), sha256);
            for (const Finding& doubt : doubtsAbout(*candidate, *snapshot)) {
                text += fmt::format("Careful: {}.\n", doubt.detail);
            }
            text += fmt::format(
                "Anybody can send under a partner's name. Once the partner has confirmed the SHA-256: "
                "marktbote cert approve {} --partner {}",
                sha256.substr(0, 16), message.partner());
            notices.alert(fmt::format("offer {} {}", message.partner(), sha256),
                          "a new certificate for " + message.partner(), text);
            context.log.info(fmt::format("{} is offered for {}; see `marktbote cert offers`",
                                         sighting.certificate.describe(), message.partner()));
        }
    } catch (const std::exception& failure) {
        context.log.error(fmt::format("could not note a certificate in {}: {}", summarise(message), failure.what()),
                          message.id);
    }
}

bool offerTlsNames(const Partner& partner, const Certificates& chain, CertificateUse use, Notices& notices,
                   const Context& context) {
    const Certificate& shown = chain.front();
    const std::string& id = partner.id.text();
    db::OfferStore store(context.database);
    if (store.add({{Side::Partner,
                    partner.id,
                    shown,
                    {chain.begin() + 1, chain.end()},
                    {use},
                    std::nullopt,
                    context.clock.now()},
                   ""})) {
        notices.alert(
            fmt::format("offer {} {}", id, shown.sha256()), "TLS names to confirm for " + id,
            fmt::format("A TLS certificate fits the REST Steckbrief of {0}, which gives only some fields of each "
                        "name.\n\nSubject: {1}\nIssuer: {2}\n\n"
                        "No file goes by REST under these names until you confirm them: marktbote cert approve {3} "
                        "--partner {0}",
                        id, printable(shown.subject()), printable(shown.issuer()), shown.sha256().substr(0, 16)));
    }
    return std::ranges::any_of(store.list(id),
                               [&](const db::Offer& open) { return open.candidate.certificate == shown; });
}

Findings doubtsAbout(const StoredCertificate& candidate, const TrustSnapshot& snapshot) {
    const auto& known = snapshot.certificatesOf(Side::Partner, candidate.party.text());
    Findings doubts;
    if (!snapshot.partner(candidate.party.text())) {
        doubts.push_back({"new-partner", "its holder is no partner yet, and becomes one if you approve"});
    }
    if (securesFiles(candidate.uses) && std::ranges::none_of(known, [&](const StoredCertificate& stored) {
            return stored.certificate.subject() == candidate.certificate.subject();
        })) {
        doubts.push_back({"new-subject", "none of the partner's certificates has this subject"});
    }
    for (const StoredCertificate& other : snapshot.allCertificates(Side::Partner)) {
        if (other.party != candidate.party && other.certificate == candidate.certificate) {
            doubts.push_back(
                {"other-partner", fmt::format("it is the certificate of the partner {}", other.party.text())});
            break;
        }
    }
    return doubts;
}

}  // namespace marktbote
