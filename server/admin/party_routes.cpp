#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "market/documents.h"
#include "market/party_rules.h"
#include "server/admin/routes.h"

namespace marktbote::admin {
namespace {

Json describe(const Identity& identity, const Services& /*services*/) {
    Json document = toJson(identity);
    document["warnings"] = toJson(checkIdentity(identity));
    return document;
}

Json describe(const Partner& partner, const Services& services) {
    Findings warnings = checkPartner(partner);
    for (const Route& route : partner.routes) {
        if (!services.channels.has(route.channel)) {
            addOnce(warnings, Finding{"channel",
                                      fmt::format("this version cannot send or receive by {}", nameOf(route.channel))});
        }
        if (route.identity && !services.around.registry.current()->identity(route.identity->text())) {
            addOnce(warnings, Finding{"identity", fmt::format("a route is for {}, which is not one of our identities",
                                                              route.identity->text())});
        }
    }
    Json document = toJson(partner);
    document["warnings"] = toJson(warnings);
    return document;
}

template <typename Party>
http::Response listParties(const Snapshot::ByMpId<Party>& parties, const Call& call, const Services& services) {
    LazyItems items;
    for (const auto& entry : parties) {
        items[entry.first] = [&] {
            return describe(entry.second, services);
        };
    }
    return pageResponse(items, call.page());
}

http::Response list(Side side, const Call& call, const Services& services) {
    const auto snapshot = services.around.registry.current();
    return side == Side::Identity ? listParties(snapshot->identities(), call, services)
                                  : listParties(snapshot->partners(), call, services);
}

http::Response get(Side side, const Call& call, const Services& services) {
    const auto snapshot = services.around.registry.current();
    const MpId id = call.pathMpId();
    requireParty(*snapshot, side, id);
    return jsonResponse(200, side == Side::Identity ? describe(snapshot->identities().at(id.text()), services)
                                                    : describe(snapshot->partners().at(id.text()), services));
}

http::Response putIdentity(const Call& call, const Services& services) {
    const Identity identity = readIdentity(call.pathMpId(), call.jsonBody());
    const bool isNew = services.editor.putIdentity(identity);
    services.couriers.redirect(identity);
    services.dispatcher.reconsider(std::nullopt);
    return jsonResponse(isNew ? 201 : 200, describe(identity, services));
}

http::Response putPartner(const Call& call, const Services& services) {
    const Json document = call.jsonBody();
    Partner partner = readPartner(call.pathMpId(), document);
    const bool endsGrace = document.value("formerRoutes", Json()) == Json::array();
    const bool isNew = services.editor.putPartner(partner, !endsGrace);
    services.dispatcher.reconsider(partner.id.text());
    return jsonResponse(isNew ? 201 : 200, describe(partner, services));
}

http::Response remove(Side side, const Call& call, const Services& services) {
    services.editor.removeParty(side, call.pathMpId());
    return noContent();
}

}  // namespace

ApiRoutes partyRoutes() {
    ApiRoutes routes{{"PUT", "/v1/identities/{mpId}", {}, putIdentity}, {"PUT", "/v1/partners/{mpId}", {}, putPartner}};
    for (const Side side : {Side::Identity, Side::Partner}) {
        const std::string collection = collectionOf(side);
        routes.push_back({"GET", collection, {"limit", "cursor"}, std::bind_front(list, side)});
        routes.push_back({"GET", collection + "/{mpId}", {}, std::bind_front(get, side)});
        routes.push_back({"DELETE", collection + "/{mpId}", {}, std::bind_front(remove, side)});
    }
    return routes;
}

}  // namespace marktbote::admin
