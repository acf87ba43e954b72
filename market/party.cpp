#include "market/party.h"

#include <algorithm>

#include "base/text.h"

namespace marktbote {
namespace {

bool serves(const Route& route, const MpId& identity, Domain domain) {
    return route.domain == domain && route.identity.value_or(identity) == identity;
}

/// Whether all that could arrive on the one can arrive on the other. SSH keys are left out on purpose: one that is
/// taken off a route may have been stolen, and must stop working at once (RzÜ 9.8).
bool takesOver(const Route& successor, const Route& former) {
    return successor.domain == former.domain && successor.identity == former.identity &&
           successor.channel == former.channel && successor.issuer == former.issuer &&
           successor.subject == former.subject &&
           (former.channel != Channel::Email || equalsIgnoringCase(successor.address, former.address));
}

}  // namespace

bool Identity::hasAddress(std::string_view email) const {
    return std::ranges::any_of(addresses, [&](const MailAddress& own) { return equalsIgnoringCase(own.email, email); });
}

std::optional<std::string> Identity::addressFor(Domain domain) const {
    if (addresses.empty()) {
        return std::nullopt;
    }
    const auto found = std::ranges::find(addresses, domain, &MailAddress::domain);
    return (found == addresses.end() ? addresses.front() : *found).email;
}

std::string defaultSshUsername(const MpId& id) {
    return "mp" + id.text();
}

bool Route::isOverAt(Time now) const {
    return validUntil && *validUntil + routeGracePeriod <= now;
}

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

std::vector<Route> Partner::allRoutes() const {
    std::vector<Route> all = routes;
    all.insert(all.end(), formerRoutes.begin(), formerRoutes.end());
    return all;
}

std::vector<Route> Partner::receivingRoutes(const MpId& identity, Domain domain, Time now) const {
    std::vector<Route> receiving = sendingRoutes(identity, domain, now);
    for (const Route& route : allRoutes()) {
        if (serves(route, identity, domain) && route.validUntil.value_or(Time::max()) <= now && !route.isOverAt(now)) {
            receiving.push_back(route);
        }
    }
    return receiving;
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
        return former.isOverAt(now) ||
               std::ranges::any_of(routes, [&](const Route& route) { return takesOver(route, former); }) ||
               std::ranges::find(routes, former.domain, &Route::domain) == routes.end();
    });
}

}  // namespace marktbote
