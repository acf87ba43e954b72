#include "server/exchange/outbound/route_test.h"

#include <future>

#include "server/trust/key_choice.h"

namespace marktbote {
namespace {

using enum ProbeStep::Status;

/// Shorter than the time-out for files, since an operator is waiting for the result.
constexpr Duration longestSilence = std::chrono::seconds(15);

/// A step has its remedy apart, also for a reader who names no language.
ProbeStep stepFor(std::string name, ProbeStep::Status status, const Phrase& fault) {
    return {std::move(name), status, withoutRemedy(fault), onlyRemedy(fault)};
}

ProbeStep failedStep(std::string name, const Error& failure) {
    return stepFor(std::move(name), Failed, failure.phrase());
}

Phrase sayLastDay(const Certificate& certificate) {
    return sayDay(std::chrono::floor<std::chrono::days>(certificate.notAfter()));
}

class RouteTest {
public:
    RouteTest(const Identity& identity, const Partner& partner, const Route& route, const TrustSnapshot& snapshot,
              const Channels& channels, Time now)
        : identity_(identity), partner_(partner), route_(route), snapshot_(snapshot), channels_(channels), now_(now) {}

    RouteReport run() const {
        RouteReport report{identity_.id, route_, {}};
        try {
            if (const auto obstacle = channels_.findObstacleToSending(route_.channel)) {
                return {identity_.id, route_, {{"settings", Failed, *obstacle, say("outbound.set-and-restart")}}};
            }
            const Shipment shipment = channels_.shipmentFor(identity_, partner_, route_);
            report.steps = probe(shipment);
            report.steps.push_back(checkCertificates(shipment));
            report.steps.push_back(checkReceiving());
        } catch (const Refusal& refusal) {
            report.steps = {failedStep("settings", refusal)};
        }
        return report;
    }

private:
    ProbeSteps probe(const Shipment& shipment) const {
        RunningChannel& channel = channels_.running(route_.channel);
        Access access = channel.accessFor(snapshot_, shipment, now_);
        access.timeout = std::min(access.timeout, longestSilence);
        try {
            return channel.connector().probe(shipment, access);
        } catch (const Error& failure) {
            return {failedStep("settings", failure)};
        }
    }

    ProbeStep checkCertificates(const Shipment& shipment) const {
        try {
            const Time when = std::max(now_, route_.validFrom.value_or(now_));
            const SealKeys keys = chooseSealKeys(snapshot_, identity_.id, partner_, linkOf(shipment), when);
            keys.signer.key.requireReachable();
            return {"certificates", Passed,
                    say("outbound.certificates-valid",
                        {{"ours", sayLastDay(keys.signer.certificate)}, {"theirs", sayLastDay(keys.recipient)}})};
        } catch (const Error& failure) {
            return failedStep("certificates", failure);
        }
    }

    /// What is missing here is only a warning, since another gateway on the same ledger may do the receiving.
    ProbeStep checkReceiving() const {
        if (const auto obstacle = channels_.findObstacleToReceiving(route_.channel)) {
            return {"receiving", Warning, *obstacle, say("outbound.set-up-and-restart")};
        }
        if (const auto lack =
                channels_.rulesOf(route_.channel).findLackForReceiving(route_, identity_.id, snapshot_, now_)) {
            return stepFor("receiving", Warning, *lack);
        }
        return {"receiving", Passed, say("outbound.receiving-set-up")};
    }

    const Identity& identity_;
    const Partner& partner_;
    const Route& route_;
    const TrustSnapshot& snapshot_;
    const Channels& channels_;
    Time now_;
};

const Identity* chooseIdentity(const Route& route, const RouteSelection& selection, const TrustSnapshot& snapshot,
                               Time now) {
    if (route.identity && selection.identity.value_or(*route.identity) != *route.identity) {
        return nullptr;
    }
    const auto named = route.identity ? route.identity : selection.identity;
    const Identity* first = nullptr;
    for (const auto& [id, identity] : snapshot.identities()) {
        if (named.value_or(identity.id) != identity.id || !db::isWithin(selection.among, id)) {
            continue;
        }
        if (chooseSigner(snapshot, identity.id, nullptr, linkOver(route.channel), now)) {
            return &identity;
        }
        first = first ? first : &identity;
    }
    return first;
}

std::vector<Route> routesToTest(Partner partner, const RouteSelection& selection, const TrustSnapshot& snapshot,
                                const Channels& channels, Time now) {
    // Before anything else, since a route to try out may take its address from another route.
    const auto isOutOfReach = [&](const Route& route) {
        return route.identity && !db::isWithin(selection.among, route.identity->text());
    };
    std::erase_if(partner.routes, isOutOfReach);
    std::erase_if(partner.pendingRoutes, isOutOfReach);
    std::vector<Route> routes = partner.routes;
    routes.insert(routes.end(), partner.pendingRoutes.begin(), partner.pendingRoutes.end());
    std::erase_if(routes, [&](const Route& route) {
        return selection.channel.value_or(route.channel) != route.channel ||
               selection.domain.value_or(route.domain) != route.domain || route.validUntil.value_or(Time::max()) <= now;
    });
    if (routes.empty() && selection.channel) {
        const ChannelRules& rules = channels.rulesOf(*selection.channel);
        if (auto route = rules.routeToTryOut(partner, selection.domain.value_or(Domain::Market), snapshot, now)) {
            routes.push_back(std::move(*route));
        }
    }
    return routes;
}

}  // namespace

bool RouteReport::hasPassed() const {
    return std::ranges::count(steps, Failed, &ProbeStep::status) == 0;
}

std::vector<RouteReport> testRoutes(const Partner& partner, const RouteSelection& selection,
                                    const TrustSnapshot& snapshot, const Channels& channels, Time now) {
    std::vector<std::future<RouteReport>> running;
    const std::vector<Route> routes = routesToTest(partner, selection, snapshot, channels, now);
    for (const Route& route : routes) {
        const Identity* identity = chooseIdentity(route, selection, snapshot, now);
        if (identity) {
            running.push_back(std::async(std::launch::async, &RouteTest::run,
                                         RouteTest(*identity, partner, route, snapshot, channels, now)));
        }
    }
    if (running.empty()) {
        throw NotFound(snapshot.identities().empty() ? say("outbound.no-identity-to-test")
                                                     : say("outbound.no-such-route", {{"partner", partner.id.text()}}));
    }
    std::vector<RouteReport> reports;
    reports.reserve(running.size());
    for (auto& report : running) {
        reports.push_back(report.get());
    }
    return reports;
}

}  // namespace marktbote
