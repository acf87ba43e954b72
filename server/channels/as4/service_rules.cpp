#include "server/channels/as4/service_rules.h"

#include <fmt/core.h>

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
    throw Conflict(
        fmt::format("no good certificate of {} names its AS4 endpoint; get them with `marktbote partner add "
                    "--look-up`, or add them with `marktbote cert add`",
                    partner.id.text()));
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
            throw Refusal(ProblemCode::WrongChannel,
                          "it asks for a switch to AS4, but has no market route to switch; if it should have one, add "
                          "that with `marktbote partner add --as4` and reprocess the message");
        }
        if (!findAs4Address(partner, signer, snapshot, now)) {
            throw Refusal(ProblemCode::WrongChannel,
                          "it asks for a switch to AS4, but no certificate of the partner names an endpoint to confirm "
                          "it to; add the route with `marktbote partner add --as4` and reprocess the message");
        }
    }
    // Not held against one that has just come, since the request may have been made by another gateway's clock.
    const Route* pending = partner.pendingRoute(identity);
    const bool isOlderThanRequest = isJudgedAgain && pending && call.receivedAt < pending->validFrom;
    if (call.service == ServiceCall::ConfirmSwitch && (!switchRouteOf(partner, identity, now) || isOlderThanRequest)) {
        throw Refusal(ProblemCode::WrongChannel,
                      "it confirms a switch to AS4 that we had not asked for (AS4 profile 2.3.7); if you want it, use "
                      "`marktbote partner switch`");
    }
}

}  // namespace marktbote::as4
