#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "market/changes.h"
#include "market/documents.h"
#include "market/party_rules.h"
#include "server/admin/routes.h"
#include "server/admin/trust/certificates.h"
#include "server/channels/as4/running.h"
#include "server/exchange/outbound/route_test.h"

namespace marktbote::admin {
namespace {

Json describeParty(const Identity& identity, const Services& services) {
    Findings warnings = checkIdentity(identity);
    Json document = toJson(identity);
    document["sshUsername"] = defaultSshUsername(identity.id);
    document["sshClientKeys"] = Json::array();
    for (const SshKeyStatus& key :
         statusOfSshKeys(*services.context.trust.current(), identity.id, services.context.clock.now())) {
        document["sshClientKeys"].push_back(key.stored.publicLine);
        addOnce(warnings, key.warnings);
    }
    document["warnings"] = toJson(warnings);
    return document;
}

Json describeParty(const Partner& partner, const Services& services) {
    Findings warnings = services.editor.check(partner);
    for (const Route& route : partner.routes) {
        if (const auto obstacle = services.channels.findObstacleToSending(route.channel)) {
            addOnce(warnings, Finding{"channel", *obstacle});
        }
        if (route.identity && !services.context.trust.current()->identity(route.identity->text())) {
            addOnce(warnings, Finding{"identity", fmt::format("a route is for {}, which is not one of our identities",
                                                              route.identity->text())});
        }
    }
    Json document = toJson(partner);
    const auto snapshot = services.context.trust.current();
    if (const Emergency* emergency = snapshot->emergencyOf(partner.id, services.context.clock.now())) {
        document["emergency"] = describeEmergency(*emergency, services.context.clock.now());
    }
    document["warnings"] = toJson(warnings);
    return document;
}

template <typename Party>
http::Response pageOfParties(const TrustSnapshot::ByMpId<Party>& parties, const Call& call, const Services& services) {
    LazyItems items;
    for (const auto& entry : parties) {
        items[entry.first] = [&] {
            return describeParty(entry.second, services);
        };
    }
    return pageResponse(items, call.page());
}

http::Response listParties(Side side, const Call& call, const Services& services) {
    const auto snapshot = services.context.trust.current();
    return side == Side::Identity ? pageOfParties(snapshot->identities(), call, services)
                                  : pageOfParties(snapshot->partners(), call, services);
}

http::Response getParty(Side side, const Call& call, const Services& services) {
    const auto snapshot = services.context.trust.current();
    const MpId id = call.pathMpId();
    requireParty(*snapshot, side, id);
    if (side == Side::Identity) {
        // Makes its client key if it has none yet.
        services.sshKeys.statusOf(id);
    }
    return jsonResponse(200, side == Side::Identity ? describeParty(snapshot->identities().at(id.text()), services)
                                                    : describeParty(snapshot->partners().at(id.text()), services));
}

/// Null if there is none.
Json documentOf(Side side, const MpId& id, const Services& services) {
    const auto snapshot = services.context.trust.refresh();
    if (!snapshot->knows(side, id.text())) {
        return nullptr;
    }
    return side == Side::Identity ? toJson(*snapshot->identity(id.text())) : toJson(*snapshot->partner(id.text()));
}

void noteDifferences(const Call& call, const Json& before, const Json& after) {
    for (const std::string& change : describeChanges(before, after)) {
        call.noteChange(change);
    }
}

http::Response putIdentity(const Call& call, const Services& services) {
    const Identity identity = readIdentity(call.pathMpId(), call.jsonBody());
    const Json before = documentOf(Side::Identity, identity.id, services);
    const bool isNew = services.editor.putIdentity(identity);
    noteDifferences(call, before, toJson(identity));
    services.couriers.redirect(identity);
    services.dispatcher.reconsider(std::nullopt);
    return jsonResponse(isNew ? 201 : 200, describeParty(identity, services));
}

http::Response putPartner(const Call& call, const Services& services) {
    const Json document = call.jsonBody();
    Partner partner = readPartner(call.pathMpId(), document);
    const bool endsGrace = document.value("formerRoutes", Json()) == Json::array();
    const Json before = documentOf(Side::Partner, partner.id, services);
    const bool isNew = services.editor.putPartner(partner, !endsGrace);
    noteDifferences(call, before, toJson(partner));
    services.dispatcher.reconsider(partner.id.text());
    return jsonResponse(isNew ? 201 : 200, describeParty(partner, services));
}

http::Response lookUpPartner(const Call& call, const Services& services) {
    const as4::LookUpResult result = services.channels.running<as4::Running>().lookUp().lookUp(call.pathMpId());
    for (const std::string& change : result.changes) {
        call.noteChange(change);
    }
    const auto snapshot = services.context.trust.current();
    Json document{{"endpoint", orNull(result.endpoint.value_or(""))},
                  {"certificates", Json::array()},
                  {"changes", result.changes},
                  {"warnings", toJson(result.warnings)}};
    for (const StoredCertificate& stored : snapshot->certificatesOf(Side::Partner, call.pathMpId().text())) {
        if (std::ranges::count(result.certificates, stored.certificate, &StoredCertificate::certificate) > 0) {
            document["certificates"].push_back(describeCertificate(stored, *snapshot, services.context.clock.now()));
        }
    }
    return jsonResponse(result.isNewPartner ? 201 : 200, document);
}

Json describeReport(const RouteReport& report) {
    Json steps = Json::array();
    for (const ProbeStep& step : report.steps) {
        steps.push_back(describeStep(step));
    }
    return {{"identity", report.identity.text()},
            {"domain", nameOf(report.route.domain)},
            {"channel", nameOf(report.route.channel)},
            {"address", withoutCredentials(report.route.address)},
            {"passed", report.hasPassed()},
            {"steps", steps}};
}

http::Response testPartner(const Call& call, const Services& services) {
    const auto snapshot = services.context.trust.current();
    const RouteSelection selection{call.mpId("identity"), call.choice<Domain>("domain"),
                                   call.choice<Channel>("channel")};
    requireParty(*snapshot, Side::Partner, call.pathMpId());
    if (selection.identity) {
        requireParty(*snapshot, Side::Identity, *selection.identity);
    }
    const std::vector<RouteReport> reports = testRoutes(*snapshot->partner(call.pathMpId().text()), selection,
                                                        *snapshot, services.channels, services.context.clock.now());
    Json document{{"passed", std::ranges::all_of(reports, &RouteReport::hasPassed)}, {"routes", Json::array()}};
    for (const RouteReport& report : reports) {
        document["routes"].push_back(describeReport(report));
    }
    return jsonResponse(200, document);
}

MpId identityOfSwitch(const Call& call, const Services& services) {
    if (auto named = call.mpId("identity")) {
        return std::move(*named);
    }
    const auto snapshot = services.context.trust.current();
    if (snapshot->identities().size() != 1) {
        throw BadInput("a switch is between two MP-IDs; name ours as the identity, on the command line with --from");
    }
    return snapshot->identities().begin()->second.id;
}

http::Response requestSwitch(const Call& call, const Services& services) {
    const MpId identity = identityOfSwitch(call, services);
    const Message request =
        services.channels.running<as4::Running>().pathSwitch().request(identity, call.pathMpId(), call.text("address"));
    call.noteChange("asked for a switch to AS4 as " + identity.text());
    return jsonResponse(201, describeMessage(request));
}

http::Response callOffSwitch(const Call& call, const Services& services) {
    const MpId identity = identityOfSwitch(call, services);
    services.channels.running<as4::Running>().pathSwitch().callOff(identity, call.pathMpId());
    call.noteChange("called off the switch to AS4 as " + identity.text());
    return noContent();
}

http::Response removeParty(Side side, const Call& call, const Services& services) {
    const Json before = documentOf(side, call.pathMpId(), services);
    services.editor.removeParty(side, call.pathMpId());
    noteDifferences(call, before, nullptr);
    return noContent();
}

}  // namespace

ApiRoutes partyRoutes() {
    ApiRoutes routes{
        {"PUT", "/v1/identities/{mpId}", {}, putIdentity},
        {"PUT", "/v1/partners/{mpId}", {}, putPartner},
        {"POST", "/v1/partners/{mpId}/look-up", {}, lookUpPartner},
        {"POST", "/v1/partners/{mpId}/test", {"identity", "domain", "channel"}, testPartner, OpenTo::Operators, true},
        {"POST", "/v1/partners/{mpId}/path-switch", {"identity", "address"}, requestSwitch},
        {"DELETE", "/v1/partners/{mpId}/path-switch", {"identity"}, callOffSwitch}};
    for (const Side side : {Side::Identity, Side::Partner}) {
        const std::string collection = collectionOf(side);
        routes.push_back({"GET", collection, {"limit", "cursor"}, std::bind_front(listParties, side)});
        routes.push_back({"GET", collection + "/{mpId}", {}, std::bind_front(getParty, side)});
        routes.push_back({"DELETE", collection + "/{mpId}", {}, std::bind_front(removeParty, side)});
    }
    return routes;
}

}  // namespace marktbote::admin
