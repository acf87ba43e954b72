// Reading, approving and rejecting the changes that wait for a second person.
#include <nlohmann/json.hpp>

#include <thread>

#include "base/text.h"
#include "db/change_store.h"
#include "market/term_phrases.h"
#include "server/admin/access/approvals.h"

namespace marktbote::admin {
namespace {

db::ChangeStore currentChanges(const Services& services) {
    db::ChangeStore store(services.context.database);
    store.expire(services.context.clock.now());
    return store;
}

/// Decisions take turns on all gateways, so that no request is decided twice, and each sees what the last has changed.
std::shared_ptr<const Lease> takeTurnToDecide(const Services& services) {
    const Deadline giveUp = deadlineIn(std::chrono::seconds(10));
    while (!hasPassed(giveUp)) {
        if (auto turn = services.leases.takeDuty("deciding a change")) {
            return turn;
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(50));
    }
    throw Unavailable(say("change-request.busy"));
}

ChangeRequest findOpenChange(const Call& call, const Services& services) {
    ChangeRequest request = currentChanges(services).get(call.pathValue(0));
    if (request.decision.state != ChangeState::Open) {
        throw Conflict(say("change-request.decided-already", {{"state", sayTerm(request.decision.state)}}));
    }
    return request;
}

Phrase readDecidersReason(const Call& call) {
    const mime::Headers& headers = call.request().headers;
    const bool hasBody = headers.find("Content-Length").value_or("0") != "0" || headers.find("Transfer-Encoding");
    std::string reason;
    if (hasBody && !call.smallBody().empty()) {
        JsonFields::read(call.jsonBody(), "", [&](JsonFields& fields) { reason = fields.text("reason").value_or(""); });
    }
    return verbatim(reason);
}

Json recordDecision(const ChangeRequest& request, ChangeState state, const Phrase& reason, const Call& call,
                    const Services& services) {
    call.noteChange(
        say("change-request.decided", {{"id", request.id}, {"actor", request.actor}, {"state", sayTerm(state)}}));
    // Why a request was not applied is written for admins, and may tell of any identity.
    if (state == ChangeState::Applied && request.path.starts_with("/v1/identities/")) {
        call.noteIdentity(split(request.path, '/').at(3));
    }
    if (!reason.empty()) {
        call.noteChange(reason);
    }
    const ChangeDecision decision{state, call.caller().name, services.context.clock.now(), reason};
    return describeChangeRequest(db::ChangeStore(services.context.database).decide(request.id, decision), call);
}

void requireSecondPerson(const ChangeRequest& request, const Caller& approver) {
    if (!findSharedHolder(request.holders, approver.holders)) {
        return;
    }
    throw ApiError(403, "forbidden",
                   request.holders.front() == approver.holders.front()
                       ? say("change-request.own")
                       : say("change-request.same-hands", {{"actor", request.actor}, {"approver", approver.name}}));
}

http::Response approveChange(const ApiRoutes& routes, const Call& call, const Services& services) {
    const Phrase reason = readDecidersReason(call);
    const auto turn = takeTurnToDecide(services);
    const ChangeRequest request = findOpenChange(call, services);
    requireSecondPerson(request, call.caller());
    const ApprovalOutcome outcome = applyChange(request, routes, call, services);
    if (!outcome.obstacle.empty()) {
        return jsonResponse(200, recordDecision(request, ChangeState::Outdated, outcome.obstacle, call, services));
    }
    Json document = recordDecision(request, ChangeState::Applied, reason, call, services);
    if (!outcome.answer.empty()) {
        document["warnings"] = parseJson(outcome.answer.text()).value("warnings", Json::array());
    }
    return jsonResponse(200, document);
}

http::Response rejectChange(const Call& call, const Services& services) {
    const Phrase reason = readDecidersReason(call);
    const auto turn = takeTurnToDecide(services);
    return jsonResponse(200,
                        recordDecision(findOpenChange(call, services), ChangeState::Rejected, reason, call, services));
}

http::Response getChange(const Call& call, const Services& services) {
    return jsonResponse(200, describeChangeRequest(currentChanges(services).get(call.pathValue(0)), call));
}

http::Response listChanges(const Call& call, const Services& services) {
    const unsigned limit = call.page().limit;
    auto requests = currentChanges(services).list(call.choice<ChangeState>("state"), call.positionCursor(), limit + 1);
    const auto next = cutToPage(requests, limit);
    Json items = Json::array();
    for (const ChangeRequest& request : requests) {
        items.push_back(describeChangeRequest(request, call));
    }
    return listResponse(std::move(items), next);
}

}  // namespace

ApiRoutes changeRoutes(const ApiRoutes& all) {
    return {{"GET", "/v1/changes", {"state", "limit", "cursor"}, listChanges},
            {"GET", "/v1/changes/{id}", {}, getChange},
            {"POST", "/v1/changes/{id}/approve", {}, std::bind_front(approveChange, std::cref(all))},
            {"POST", "/v1/changes/{id}/reject", {}, rejectChange}};
}

}  // namespace marktbote::admin
