#include "server/cli/parties/route_options.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <set>

#include "base/files.h"
#include "base/text.h"
#include "crypto/pki/import.h"
#include "market/german_time.h"
#include "market/ssh_public_key.h"
#include "market/terms.h"
#include "server/cli/output.h"

namespace marktbote::cli {
namespace {

/// An option that only one channel has, and the field that it sets.
struct Detail {
    std::string_view option;
    Channel channel;
    std::string_view field;
};

constexpr std::array details{
    Detail{"--source-address", Channel::As2, ""},    Detail{"--issuer", Channel::Rest, "issuer"},
    Detail{"--subject", Channel::Rest, "subject"},   Detail{"--tls-certificate", Channel::Rest, ""},
    Detail{"--username", Channel::Sftp, "username"}, Detail{"--client-username", Channel::Sftp, "clientUsername"},
    Detail{"--host-key", Channel::Sftp, "hostKeys"}, Detail{"--client-key", Channel::Sftp, "clientKeys"}};

std::string optionOf(Channel channel) {
    return fmt::format("--{}", nameOf(channel));
}

std::optional<Channel> findChannel(const Invocation& invocation) {
    std::set<Channel> named;
    for (const Channel channel : {Channel::As2, Channel::Email, Channel::Sftp, Channel::Rest, Channel::As4}) {
        if (invocation.has(optionOf(channel))) {
            named.insert(channel);
        }
    }
    for (const Detail& detail : details) {
        if (invocation.has(std::string(detail.option))) {
            named.insert(detail.channel);
        }
    }
    if (named.size() > 1) {
        throw UsageError("these options belong to different channels; describe one route at a time");
    }
    return named.empty() ? std::nullopt : std::optional(*named.begin());
}

template <typename Read>
auto readNamedFile(const std::string& file, const Read& read) {
    try {
        return read(readSmallFile(file));
    } catch (const BadInput& failure) {
        throw BadInput(fmt::format("{}: {}", file, failure.what()));
    }
}

/// Each one is a file, or the key itself.
std::vector<std::string> readKeys(const std::vector<std::string>& given) {
    std::vector<std::string> keys;
    for (const std::string& each : given) {
        const bool isKey = each.find("AAAA") != std::string::npos && each.find_first_of(" \n") != std::string::npos;
        std::ranges::copy(isKey ? readSshPublicKeys(each) : readNamedFile(each, readSshPublicKeys),
                          std::back_inserter(keys));
    }
    return keys;
}

/// Only the fields that were given.
Json describeRoute(const Invocation& invocation, Channel channel) {
    Json route{{"channel", nameOf(channel)}};
    if (const auto address = invocation.find(optionOf(channel))) {
        route["address"] = *address;
    }
    if (invocation.has("--compress")) {
        route["compress"] = true;
    }
    if (invocation.has("--source-address")) {
        std::vector<std::string> sources = split(join(invocation.all("--source-address"), ","), ',');
        std::erase(sources, "any");
        route["sourceAddresses"] = sources;
    }
    if (const auto file = invocation.find("--tls-certificate")) {
        const Certificate certificate = readNamedFile(*file, readCertificateWithChain).certificate;
        route["issuer"] = certificate.issuer();
        route["subject"] = certificate.subject();
    }
    for (const Detail& detail : details) {
        const std::vector<std::string> given = invocation.all(std::string(detail.option));
        if (!given.empty() && !detail.field.empty()) {
            route[std::string(detail.field)] =
                detail.field.ends_with("Keys") ? Json(readKeys(given)) : Json(toUtf8(given.front()));
        }
    }
    return route;
}

std::vector<std::string> readDomains(const Invocation& invocation) {
    std::vector<std::string> domains =
        invocation.has("--domain") ? split(join(invocation.all("--domain"), ","), ',') : std::vector<std::string>{};
    for (const std::string& domain : domains) {
        Invocation::asUsage([&] { return requireName<Domain>(domain, "--domain"); });
    }
    return domains;
}

/// Routes for one identity are left to `--file`.
bool isFor(const Json& route, const std::vector<std::string>& domains) {
    return !route.contains("identity") &&
           (domains.empty() || std::ranges::count(domains, fieldText(route, "domain")) > 0);
}

bool hasEnded(const Json& route) {
    return parseTime(fieldText(route, "validUntil")).value_or(Time::max()) <= SystemClock().now();
}

/// Changes the routes that there are on this channel. False if there is none.
bool changeRoutes(const Json& change, const std::vector<std::string>& domains, Json& routes) {
    std::set<std::string> addresses;
    for (Json& route : routes) {
        if (!isFor(route, domains) || route.value("channel", Json()) != change.at("channel")) {
            continue;
        }
        if (!hasEnded(route)) {
            addresses.insert(toLower(fieldText(route, "address")));
            route.update(change);
            continue;
        }
        // It still receives for some days, and the key or the address that goes may be in the wrong hands.
        for (const char* guard : {"clientKeys", "sourceAddresses"}) {
            if (change.contains(guard)) {
                route[guard] = change.at(guard);
            }
        }
    }
    if (addresses.size() > 1 && change.contains("address")) {
        throw UsageError("the partner has several addresses on this channel; say which to replace with --domain");
    }
    return !addresses.empty();
}

/// Before `start` the old routes of the domain stay as they are. Without one they go.
void makeRoomFor(const std::string& domain, std::optional<Time> start, Json& routes) {
    Json kept = Json::array();
    for (Json route : routes) {
        const bool givesWay = isFor(route, {domain});
        if (givesWay && (!start || parseTime(fieldText(route, "validFrom")) >= start)) {
            continue;
        }
        if (givesWay && parseTime(fieldText(route, "validUntil")).value_or(Time::max()) > *start) {
            route["validUntil"] = formatTime(*start);
        }
        kept.push_back(std::move(route));
    }
    routes = std::move(kept);
}

void addRoute(const Invocation& invocation, const Json& description, const std::string& domain, Json& routes) {
    // A new address on the same channel keeps the keys and names that were not given again.
    Json route{{"domain", domain}};
    for (const Json& old : routes) {
        if (isFor(old, {domain}) && old.value("channel", Json()) == description.at("channel") &&
            !invocation.has("--fallback")) {
            route = old;
            route.erase("validFrom");
            route.erase("validUntil");
            route.erase("compress");
        }
    }
    route.update(description);
    std::optional<Time> start;
    if (const auto written = invocation.find("--valid-from")) {
        start = Invocation::asUsage([&] { return requireMarketTime(*written, "--valid-from"); });
        route["validFrom"] = formatTime(*start);
    }
    if (!invocation.has("--fallback")) {
        makeRoomFor(domain, start, routes);
    } else if (domain != nameOf(Domain::Schedule)) {
        throw UsageError("only schedules may have a second route (RzÜ 4); --fallback goes with --domain schedule");
    }
    if (std::ranges::find(routes, route) == routes.end()) {
        routes.push_back(std::move(route));
    }
}

}  // namespace

std::vector<Option> routeOptions() {
    using enum Option::Kind;
    return {{"--as2", Optional, "The partner's AS2 URL"},
            {"--email", Optional, "The partner's e-mail address for files"},
            {"--sftp", Optional, "The partner's SFTP server, as in sftp://host/folder"},
            {"--rest", Optional, "The partner's web service, as in https://host/api"},
            {"--as4", Optional, "The partner's AS4 URL, in place of the one in its certificate"},
            {"--domain", Any,
             "What the new route carries: market, schedule, redispatch; may be repeated. Without it, the partner's "
             "routes on that channel are changed"},
            {"--valid-from", Optional, "The day or the time at which the new route takes over from the old one"},
            {"--fallback", Flag, "For schedules: add the route after the others, not in their place"},
            {"--compress", Flag, "Compress AS2, and EDIFACT by e-mail"},
            {"--source-address", Any,
             "AS2: an IP address or range that the partner sends from; may be repeated. \"any\" lifts the restriction"},
            {"--issuer", Optional, "REST: the Issuer DN of the partner's TLS certificate"},
            {"--subject", Optional, "REST: its Subject DN"},
            {"--tls-certificate", Optional, "REST: a certificate file to take both names from"},
            {"--username", Optional, "SFTP: our name on the partner's server"},
            {"--host-key", Any, "SFTP: the server's public key, or a file with it; may be repeated"},
            {"--client-username", Optional, "SFTP: the partner's name on our server"},
            {"--client-key", Any, "SFTP: the partner's public client key, or a file with it; may be repeated"}};
}

bool namesChannel(const Invocation& invocation) {
    return findChannel(invocation).has_value();
}

void applyRouteOptions(const Invocation& invocation, Json& partner) {
    const auto channel = findChannel(invocation);
    const bool asksForNew = invocation.has("--valid-from") || invocation.has("--fallback");
    std::vector<std::string> domains = readDomains(invocation);
    const bool hasAddress = channel && invocation.has(optionOf(*channel));
    if ((!channel && (!domains.empty() || invocation.has("--compress"))) || (asksForNew && !hasAddress)) {
        throw UsageError(
            "these options describe a route, and go with --as2, --email, --sftp, --rest, --as4 or --look-up");
    }
    if (!channel) {
        return;
    }
    Json& routes = partner["routes"];
    const Json description = describeRoute(invocation, *channel);
    if (!asksForNew && (domains.empty() || !hasAddress) && changeRoutes(description, domains, routes)) {
        return;
    }
    if (!hasAddress) {
        throw UsageError(
            fmt::format("the partner has no such route yet; give its address with {}", optionOf(*channel)));
    }
    if (domains.empty()) {
        const Domain natural =
            *channel == Channel::Sftp || *channel == Channel::Rest ? Domain::Redispatch : Domain::Market;
        domains.emplace_back(nameOf(invocation.has("--fallback") ? Domain::Schedule : natural));
    }
    for (const std::string& domain : domains) {
        addRoute(invocation, description, domain, routes);
    }
}

}  // namespace marktbote::cli
