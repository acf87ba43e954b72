#include "market/party.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "base/ip_range.h"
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
           (knownByOn(former.channel) != KnownBy::MailAddress || equalsIgnoringCase(successor.address, former.address));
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

std::vector<std::string> Partner::contactsFor(const std::vector<Domain>& domains) const {
    std::vector<std::string> addresses;
    for (const Contact& contact : contacts) {
        const bool isMeant =
            contact.domains.empty() || std::ranges::find_first_of(contact.domains, domains) != contact.domains.end();
        if (isMeant && std::ranges::none_of(addresses, std::bind_front(equalsIgnoringCase, contact.email))) {
            addresses.push_back(contact.email);
        }
    }
    return addresses;
}

std::vector<Route> Partner::allRoutes() const {
    std::vector<Route> all = routes;
    all.insert(all.end(), formerRoutes.begin(), formerRoutes.end());
    return all;
}

std::vector<Route> Partner::receivingRoutes(const MpId& identity, Domain domain, Time now) const {
    std::vector<Route> receiving = sendingRoutes(identity, domain, now);
    const bool isNewlyApart = std::ranges::all_of(
        receiving, [&](const Route& route) { return route.identity && route.validFrom > now - routeGracePeriod; });
    for (const Route& route : allRoutes()) {
        const bool hasEnded = route.validUntil.value_or(Time::max()) <= now;
        // A route for all identities ends, for this one, when one of its own begins.
        const bool hasGivenWay = isNewlyApart && !route.identity && route.validFrom.value_or(now) <= now;
        if (serves(route, identity, domain) && (hasEnded || hasGivenWay) && !route.isOverAt(now)) {
            receiving.push_back(route);
        }
    }
    std::ranges::copy_if(pendingRoutes, std::back_inserter(receiving),
                         [&](const Route& route) { return serves(route, identity, domain); });
    return receiving;
}

const Route* Partner::pendingRoute(const MpId& identity) const {
    const auto found = std::ranges::find_if(
        pendingRoutes, [&](const Route& route) { return serves(route, identity, Domain::Market); });
    return found == pendingRoutes.end() ? nullptr : &*found;
}

bool Partner::completeSwitch(const MpId& identity, Time now) {
    const Route* pending = pendingRoute(identity);
    if (!pending) {
        return false;
    }
    const Partner before = *this;
    std::erase_if(routes, [&](const Route& route) {
        return route.domain == Domain::Market && (route.identity == pending->identity || route.identity == identity);
    });
    routes.push_back(*pending);
    routes.back().validFrom.reset();
    succeed(before, now);
    return true;
}

void Partner::succeed(const Partner& before, Time now) {
    const auto isTakenOver = [&](const Route& other) {
        return std::ranges::any_of(routes, [&](const Route& route) {
            return route.validFrom.value_or(now) <= now && takesOver(route, other);
        });
    };
    pendingRoutes = before.pendingRoutes;
    std::erase_if(pendingRoutes, isTakenOver);
    formerRoutes = before.formerRoutes;
    for (Route route : before.routes) {
        if (route.validFrom.value_or(now) <= now) {
            route.validUntil = std::min(now, route.validUntil.value_or(now));
            formerRoutes.push_back(std::move(route));
        }
    }
    // A new route for one identity takes the place of the general one for it.
    for (const Route& route : routes) {
        const bool isApart = route.identity && route.validFrom.value_or(now) <= now;
        for (Route general :
             isApart ? before.sendingRoutes(*route.identity, route.domain, now) : std::vector<Route>{}) {
            if (!std::exchange(general.identity, route.identity)) {
                general.validUntil = now;
                formerRoutes.push_back(std::move(general));
            }
        }
    }
    std::erase_if(formerRoutes, [&](const Route& former) {
        return former.isOverAt(now) || isTakenOver(former) ||
               std::ranges::find(routes, former.domain, &Route::domain) == routes.end();
    });
}

bool Route::admitsSource(std::string_view ipAddress) const {
    return sourceAddresses.empty() || std::ranges::any_of(sourceAddresses, [&](const std::string& written) {
               const auto range = IpRange::parse(written);
               return range && range->contains(ipAddress);
           });
}

}  // namespace marktbote
