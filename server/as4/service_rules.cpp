#include "server/as4/service_rules.h"

#include <fmt/core.h>

#include "crypto/digest.h"
#include "server/smpki/participants.h"

namespace marktbote {

std::optional<std::string> findAs4Address(const Partner& partner, const std::optional<Certificate>& signer,
                                          const Snapshot& snapshot, Time now) {
    for (const std::vector<Route>* routes : {&partner.pendingRoutes, &partner.routes}) {
        if (const auto route = std::ranges::find(*routes, Channel::As4, &Route::channel); route != routes->end()) {
            return route->address;
        }
    }
    const auto ofSigner = signer ? smpki::endpointOf(*signer) : std::nullopt;
    return ofSigner ? ofSigner : currentEndpointOf(partner.id, {}, snapshot, now);
}

std::string requireAs4Address(const Partner& partner, const Snapshot& snapshot, Time now) {
    if (auto address = findAs4Address(partner, std::nullopt, snapshot, now)) {
        return std::move(*address);
    }
    throw Conflict(
        fmt::format("no good certificate of {} names its AS4 endpoint; get them with `marktbote partner add "
                    "--look-up`, or add them with `marktbote cert add`",
                    partner.id.text()));
}

void checkServiceCall(ServiceCall call, const Partner& partner, const MpId& identity, const Certificate& signer,
                      const Snapshot& snapshot, Time now) {
    if (call == ServiceCall::RequestSwitch && !findAs4Address(partner, signer, snapshot, now)) {
        throw Refusal(ProblemCode::WrongChannel,
                      "it asks for a switch to AS4, but no certificate of the partner names an endpoint to confirm it "
                      "to; add the route with `marktbote partner add --as4` and reprocess the message");
    }
    if (call == ServiceCall::ConfirmSwitch && !partner.switchRoute(identity, now)) {
        throw Refusal(ProblemCode::WrongChannel,
                      "it confirms a switch to AS4 that we have not asked for (AS4 profile 2.3.7); if you want it, use "
                      "`marktbote partner switch`");
    }
}

std::string fingerprintOfCall(const Message& message, std::string_view transportId) {
    return sha256Hex(fmt::format("{}\n{}\n{}\n{}", message.from, message.to, nameOf(*message.service), transportId));
}

}  // namespace marktbote
