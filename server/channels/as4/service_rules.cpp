#include "server/channels/as4/service_rules.h"

#include "server/trust/smpki/participants.h"
#include "server/trust/smpki/rules.h"

namespace marktbote::as4 {

std::optional<std::string> findAs4Address(const Partner& partner, const std::optional<Certificate>& signer,
                                          const TrustSnapshot& snapshot, Time now) {
    if (auto ofSigner = signer ? smpki::endpointOf(*signer) : std::nullopt) {
        return ofSigner;
    }
    if (auto registered = currentEndpointOf(partner.id, {}, snapshot, now)) {
        return registered;
    }
    const auto route = std::ranges::find_if(partner.routes, [&](const Route& each) {
        return each.channel == Channel::As4 && now < each.validUntil.value_or(Time::max());
    });
    return route == partner.routes.end() ? std::nullopt : std::optional(route->address);
}

std::string requireAs4Address(const Partner& partner, const TrustSnapshot& snapshot, Time now) {
    if (auto address = findAs4Address(partner, std::nullopt, snapshot, now)) {
        return std::move(*address);
    }
    throw Conflict(say("channels.no-endpoint", {{"partner", partner.id.text()}}));
}

std::optional<Route> switchRouteOf(const Partner& partner, const MpId& identity, Time now) {
    if (const Route* pending = partner.pendingRoute(identity)) {
        return *pending;
    }
    const std::vector<Route> inForce = partner.sendingRoutes(identity, Domain::Market, now);
    return !inForce.empty() && inForce.front().channel == Channel::As4 ? std::optional(inForce.front()) : std::nullopt;
}

void requireWholePackage(const MpId& identity, const TrustSnapshot& snapshot, Time now) {
    for (const CertificateUse use : smpki::packageUses) {
        requireSmPkiCredential(snapshot, identity, use, now);
    }
}

void checkServiceCall(const Message& call, const Certificate& signer, bool isJudgedAgain, const TrustSnapshot& snapshot,
                      Time now) {
    const Partner& partner = snapshot.partners().at(call.from);
    const MpId& identity = snapshot.identities().at(call.to).id;
    if (call.service == ServiceCall::RequestSwitch) {
        requireWholePackage(identity, snapshot, now);
        if (partner.receivingRoutes(identity, Domain::Market, now).empty()) {
            throw Refusal(ProblemCode::WrongChannel, say("channels.nothing-to-switch"));
        }
        if (!findAs4Address(partner, signer, snapshot, now)) {
            throw Refusal(ProblemCode::WrongChannel, say("channels.nowhere-to-confirm"));
        }
    }
    // A confirmation from before our request does not answer it. The times are compared only when a message is judged
    // again: for a new one, the clock of the gateway that made the request may simply be ahead.
    const Route* pending = partner.pendingRoute(identity);
    const bool isOlderThanRequest = isJudgedAgain && pending && call.receivedAt < pending->validFrom;
    if (call.service == ServiceCall::ConfirmSwitch && (!switchRouteOf(partner, identity, now) || isOlderThanRequest)) {
        throw Refusal(ProblemCode::WrongChannel, say("channels.switch-not-asked-for"));
    }
}

}  // namespace marktbote::as4
