#include "server/exchange/channels.h"

#include <fmt/core.h>

#include "connectors/as2/sender.h"

namespace marktbote {

Channels::Channels(const Config& config, const SpoolSpace& space) {
    connectors_[Channel::As2] = std::make_unique<as2::Sender>(config, space);
}

Route Channels::chooseRoute(const Partner& partner, const MpId& identity, Domain domain, Time now) const {
    const std::vector<Route> routes = partner.sendingRoutes(identity, domain, now);
    for (const Route& route : routes) {
        if (has(route.channel)) {
            return route;
        }
    }
    if (routes.empty()) {
        throw Refusal(
            ProblemCode::WrongChannel,
            fmt::format("the partner {} has no route for the domain {} that holds for {} now (RzÜ 4); add one "
                        "with `marktbote partner add`",
                        partner.id.text(), nameOf(domain), identity.text()));
    }
    throw Refusal(ProblemCode::WrongChannel,
                  fmt::format("the route to {} for the domain {} is by {}, which this version cannot send on",
                              partner.id.text(), nameOf(domain), nameOf(routes.front().channel)));
}

}  // namespace marktbote
