// Certificates that are not in the registry yet: those that we ask a CA for, and those that partners' messages offer.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "crypto/digest.h"
#include "db/offer_store.h"
#include "market/documents.h"
#include "market/party_rules.h"
#include "server/admin/certificates.h"
#include "server/notices/offers.h"

namespace marktbote::admin {
namespace {

RequestedNames readNames(const Json& document, const Identity& identity, const Config& config) {
    RequestedNames names;
    JsonFields::read(document, "", [&](JsonFields& fields) {
        names.kind = fields.requiredChoice<RequestKind>("kind");
        const bool isTls = names.kind == RequestKind::Tls;
        const auto ownAddress = identity.addresses.empty() ? "" : identity.addresses.front().email;
        names.address =
            isTls ? fields.text("hostname").value_or(config.hostname) : fields.text("email").value_or(ownAddress);
        names.country = fields.text("country").value_or("DE");
        names.organisation = fields.text("organization").value_or(identity.name);
        // The pseudonym that RzÜ 5.2 recommends.
        names.commonName = fields.text("commonName").value_or(isTls ? names.address : "pseudonym:PN");
    });
    if (names.kind == RequestKind::Smime && names.address.empty()) {
        throw BadInput(
            "an S/MIME certificate needs an e-mail address (RzÜ 5.2), and the identity has none; give one as email");
    }
    if (names.kind == RequestKind::Smime) {
        checkMailAddress(names.address);
    } else if (names.address.find('.') == std::string::npos || names.address.find('@') != std::string::npos ||
               isIpAddress(names.address)) {
        throw BadInput(
            fmt::format("{} is no full domain name (RzÜ 10.1); give one as hostname", inQuotes(names.address)));
    }
    return names;
}

http::Response addRequest(const Call& call, const Services& services) {
    const auto snapshot = services.around.registry.current();
    const MpId identity = call.pathMpId();
    requireParty(*snapshot, Side::Identity, identity);
    const RequestedNames names =
        readNames(call.jsonBody(), *snapshot->identity(identity.text()), services.around.config);
    const PrivateKey key = PrivateKey::generateRsa();
    const Time now = services.around.clock.now();
    const db::StoredRequest request{newUuid(now), names.kind, names.address, now, makeRequest(names, key), key};
    services.requests.add(identity.text(), request);
    return {
        201,
        {{"Content-Type", "application/pkcs10"}, {"Location", fmt::format("{}/{}", call.request().path, request.id)}},
        Bytes(request.der)};
}

Json describe(const db::StoredRequest& request) {
    return {{"id", request.id},
            {"kind", nameOf(request.kind)},
            {"address", request.address},
            {"createdAt", formatTime(request.createdAt)},
            {"pem", requestToPem(request.der)}};
}

std::vector<db::StoredRequest> requestsOf(const Call& call, const Services& services) {
    requireParty(*services.around.registry.current(), Side::Identity, call.pathMpId());
    return services.requests.list(call.pathMpId().text());
}

db::StoredRequest findRequest(const Call& call, const Services& services) {
    for (const db::StoredRequest& request : requestsOf(call, services)) {
        if (request.id == call.pathValue(1)) {
            return request;
        }
    }
    throw NotFound(fmt::format("there is no open request with the ID {}", inQuotes(call.pathValue(1))));
}

http::Response listRequests(const Call& call, const Services& services) {
    LazyItems items;
    for (const db::StoredRequest& request : requestsOf(call, services)) {
        items[request.id] = [request] {
            return describe(request);
        };
    }
    return pageResponse(items, call.page());
}

http::Response getRequest(const Call& call, const Services& services) {
    return jsonResponse(200, describe(findRequest(call, services)));
}

http::Response removeRequest(const Call& call, const Services& services) {
    services.requests.remove(findRequest(call, services).id);
    return noContent();
}

Json describe(const db::Offer& offer, const Surroundings& around) {
    const auto snapshot = around.registry.current();
    Json document = describeCertificate(offer.candidate, *snapshot, around.clock.now());
    document.erase("addedAt");
    document["seenAt"] = formatTime(offer.candidate.addedAt);
    document["message"] = orNull(offer.messageId);
    document["warnings"] = toJson(doubtsAbout(offer.candidate, *snapshot));
    return document;
}

db::Offer findOffer(const Call& call, const Services& services) {
    for (const db::Offer& offer : db::OfferStore(services.around.database).list(call.pathMpId().text())) {
        if (offer.candidate.certificate.sha256() == normalFingerprint(call.pathValue(1))) {
            return offer;
        }
    }
    throw NotFound(
        fmt::format("no certificate with the SHA-256 {} is offered for this partner", inQuotes(call.pathValue(1))));
}

http::Response listOffers(const Call& call, const Services& services) {
    LazyItems items;
    for (const db::Offer& offer : db::OfferStore(services.around.database).list(call.text("partner"))) {
        items[offer.candidate.party.text() + "-" + offer.candidate.certificate.sha256()] = [offer, &services] {
            return describe(offer, services.around);
        };
    }
    return pageResponse(items, call.page());
}

http::Response getOffer(const Call& call, const Services& services) {
    return jsonResponse(200, describe(findOffer(call, services), services.around));
}

http::Response approveOffer(const Call& call, const Services& services) {
    return registerCertificate(findOffer(call, services).candidate, {}, call, services);
}

http::Response dismissOffer(const Call& call, const Services& services) {
    db::OfferStore(services.around.database)
        .dismiss(call.pathMpId().text(), findOffer(call, services).candidate.certificate.sha256());
    return noContent();
}

}  // namespace

ApiRoutes successorRoutes() {
    const std::string requests = "/v1/identities/{mpId}/certificate-requests";
    const std::string offer = "/v1/partners/{mpId}/certificate-offers/{sha256}";
    return {{"POST", requests, {}, addRequest},
            {"GET", requests, {"limit", "cursor"}, listRequests},
            {"GET", requests + "/{id}", {}, getRequest},
            {"DELETE", requests + "/{id}", {}, removeRequest},
            {"GET", "/v1/certificate-offers", {"partner", "limit", "cursor"}, listOffers},
            {"GET", offer, {}, getOffer},
            {"POST", offer + "/approve", {}, approveOffer},
            {"DELETE", offer, {}, dismissOffer}};
}

}  // namespace marktbote::admin
