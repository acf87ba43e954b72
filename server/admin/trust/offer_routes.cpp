// Certificates that partners' messages have brought, and that wait for an operator.
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "crypto/smpki/description.h"
#include "db/offer_store.h"
#include "market/documents.h"
#include "server/admin/trust/certificates.h"
#include "server/channels/as4/running.h"
#include "server/notices/offers.h"
#include "server/trust/use_choice.h"

namespace marktbote::admin {
namespace {

Json describeOffer(const db::Offer& offer, const Context& context, Wording wording) {
    const auto snapshot = context.trust.current();
    StoredCertificate candidate = offer.candidate;
    const Phrase whyUses = inheritUses(candidate, *snapshot);
    Json document = describeCertificate(candidate, *snapshot, context.clock.now(), wording);
    if (!whyUses.empty()) {
        document["usesReason"] = whyUses.text(wording.language);
    }
    document.erase("addedAt");
    document["seenAt"] = formatTime(offer.candidate.addedAt);
    document["message"] = orNull(offer.messageId);
    document["warnings"] = toJson(doubtsAbout(offer.candidate, *snapshot), wording);
    return document;
}

db::Offer findOffer(const Call& call, const Services& services) {
    for (const db::Offer& offer :
         db::OfferStore(services.context.database).list(call.pathMpId().text(), identitiesOpenTo(call.caller()))) {
        if (offer.candidate.certificate.sha256() == normalFingerprint(call.pathValue(1))) {
            return offer;
        }
    }
    throw NotFound(say("api.no-offer", {{"sha256", inQuotes(call.pathValue(1))}}));
}

http::Response listOffers(const Call& call, const Services& services) {
    LazyItems items;
    for (const db::Offer& offer :
         db::OfferStore(services.context.database).list(call.text("partner"), identitiesOpenTo(call.caller()))) {
        items[offer.candidate.party.text() + "-" + offer.candidate.certificate.sha256()] = [offer, &call, &services] {
            return describeOffer(offer, services.context, call.wording());
        };
    }
    return pageResponse(items, call.page());
}

http::Response getOffer(const Call& call, const Services& services) {
    return jsonResponse(200, describeOffer(findOffer(call, services), services.context, call.wording()));
}

Domain domainOfFirstMessage(const db::Offer& offer, const Services& services) {
    try {
        return services.context.messages.get(offer.messageId).domain.value_or(Domain::Market);
    } catch (const NotFound&) {
        // The message was not stored, because the quota for strangers was used up.
        return Domain::Market;
    }
}

http::Response approveOffer(const Call& call, const Services& services) {
    const db::Offer offer = findOffer(call, services);
    StoredCertificate candidate = offer.candidate;
    const Phrase whyUses = inheritUses(candidate, *services.context.trust.refresh());
    const bool admitsPartner =
        securesAs4(candidate.uses) && !services.context.trust.refresh()->partner(candidate.party.text());
    call.gate().pass([&] {
        Proposal proposal = proposeCertificates({candidate}, services);
        if (admitsPartner) {
            proposal.areas.insert(ApprovalArea::Routes);
            proposal.changes.push_back(
                say("change-request.partner-admitted",
                    {{"partner", candidate.party.text()},
                     {"endpoint", printable(smpki::endpointOf(candidate.certificate).value_or("-"))}}));
        }
        return proposal;
    });
    Findings warnings;
    if (admitsPartner) {
        services.channels.running<as4::Running>().lookUp().admit(candidate, domainOfFirstMessage(offer, services));
        call.noteChange(say("audit.partner-admitted"));
        warnings.push_back({"admitted", say("api.holder-admitted")});
    }
    return registerCertificates({candidate}, warnings, call, services, whyUses);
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
