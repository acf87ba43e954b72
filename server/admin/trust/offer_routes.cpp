// Certificates that partners' messages have brought, and that wait for an operator.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "db/offer_store.h"
#include "market/documents.h"
#include "server/admin/trust/certificates.h"
#include "server/channels/as4/running.h"
#include "server/notices/offers.h"

namespace marktbote::admin {
namespace {

Json describe(const db::Offer& offer, const Context& context) {
    const auto snapshot = context.trust.current();
    Json document = describeCertificate(offer.candidate, *snapshot, context.clock.now());
    document.erase("addedAt");
    document["seenAt"] = formatTime(offer.candidate.addedAt);
    document["message"] = orNull(offer.messageId);
    document["warnings"] = toJson(doubtsAbout(offer.candidate, *snapshot));
    return document;
}

db::Offer findOffer(const Call& call, const Services& services) {
    for (const db::Offer& offer : db::OfferStore(services.context.database).list(call.pathMpId().text())) {
        if (offer.candidate.certificate.sha256() == normalFingerprint(call.pathValue(1))) {
            return offer;
        }
    }
    throw NotFound(
        fmt::format("no certificate with the SHA-256 {} is offered for this partner", inQuotes(call.pathValue(1))));
}

http::Response listOffers(const Call& call, const Services& services) {
    LazyItems items;
    for (const db::Offer& offer : db::OfferStore(services.context.database).list(call.text("partner"))) {
        items[offer.candidate.party.text() + "-" + offer.candidate.certificate.sha256()] = [offer, &services] {
            return describe(offer, services.context);
        };
    }
    return pageResponse(items, call.page());
}

http::Response getOffer(const Call& call, const Services& services) {
    return jsonResponse(200, describe(findOffer(call, services), services.context));
}

Domain domainOfFirstMessage(const db::Offer& offer, const Services& services) {
    try {
        return services.messages.get(offer.messageId).domain.value_or(Domain::Market);
    } catch (const NotFound&) {
        // It was past the quota for strangers.
        return Domain::Market;
    }
}

http::Response approveOffer(const Call& call, const Services& services) {
    const db::Offer offer = findOffer(call, services);
    const StoredCertificate& candidate = offer.candidate;
    Findings warnings;
    if (securesAs4(candidate.uses) && !services.context.trust.refresh()->partner(candidate.party.text())) {
        services.channels.running<as4::Running>().lookUp().admit(candidate, domainOfFirstMessage(offer, services));
        call.noteChange("+ the partner, with AS4 routes to the endpoint in its certificate");
        warnings.push_back({"admitted",
                            "its holder is a partner now; `marktbote partner show` has its routes, and "
                            "`marktbote message reprocess` accepts what it has sent"});
    }
    return registerCertificates({candidate}, warnings, call, services);
}

http::Response dismissOffer(const Call& call, const Services& services) {
    db::OfferStore(services.context.database)
        .dismiss(call.pathMpId().text(), findOffer(call, services).candidate.certificate.sha256());
    return noContent();
}

}  // namespace

ApiRoutes offerRoutes() {
    const std::string offer = "/v1/partners/{mpId}/certificate-offers/{sha256}";
    return {{"GET", "/v1/certificate-offers", {"partner", "limit", "cursor"}, listOffers},
            {"GET", offer, {}, getOffer},
            {"POST", offer + "/approve", {}, approveOffer},
            {"DELETE", offer, {}, dismissOffer}};
}

}  // namespace marktbote::admin
