#include "market/party.h"

#include <algorithm>

namespace marktbote {
namespace {

bool serves(const Route& route, const MpId& identity, Domain domain) {
    return route.domain == domain && route.identity.value_or(identity) == identity;
}

}  // namespace

std::vector<Route> Partner::sendingRoutes(const MpId& identity, Domain domain, Time now) const {
    std::vector<Route> specific;
    std::vector<Route> general;
    for (const Route& route : routes) {
        const bool inForce = route.validFrom.value_or(now) <= now && now < route.validUntil.value_or(Time::max());
        if (inForce && serves(route, identity, domain)) {
            (route.identity ? specific : general).push_back(route);
        }
    }
    return specific.empty() ? general : specific;
}

bool Partner::mayArriveOn(Channel channel, const MpId& identity, Domain domain, Time now) const {
    const auto endedLately = [&](const Route& route) {
        return route.channel == channel && serves(route, identity, domain) && route.validUntil &&
               *route.validUntil <= now && now < *route.validUntil + routeGracePeriod;
    };
    const auto usesChannel = [&](const Route& route) {
        return route.channel == channel;
    };
    return std::ranges::any_of(sendingRoutes(identity, domain, now), usesChannel) ||
           std::ranges::any_of(routes, endedLately) || std::ranges::any_of(formerRoutes, endedLately);
}

void Partner::succeed(const Partner& before, Time now) {
    formerRoutes = before.formerRoutes;
    for (Route route : before.routes) {
        if (route.validFrom.value_or(now) <= now) {
            route.validUntil = std::min(now, route.validUntil.value_or(now));
            formerRoutes.push_back(std::move(route));
        }
    }
    std::erase_if(formerRoutes, [&](const Route& former) {
        const auto keepsChannel = [&](const Route& route) {
            return route.domain == former.domain && route.identity == former.identity &&
                   route.channel == former.channel;
        };
        return former.validUntil.value_or(now) + routeGracePeriod <= now || std::ranges::any_of(routes, keepsChannel) ||
               std::ranges::find(routes, former.domain, &Route::domain) == routes.end();
    });
}

}  // namespace marktbote
