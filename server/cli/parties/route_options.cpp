#include "server/cli/parties/route_options.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include <set>

#include "base/files.h"
#include "base/text.h"
#include "crypto/pki/import.h"
#include "market/german_time.h"
#include "market/ssh_public_key.h"
#include "server/cli/output.h"
#include "server/cli/parties/channel_options.h"

namespace marktbote::cli {
namespace {

using enum Option::Kind;

enum class YesOrNo { Yes, No };
constexpr auto namesOf(YesOrNo /*tag*/) {
    return words("yes", "no");
}

/// An option about a partner's credentials or their use, which belongs to the channels that know a partner by those.
struct CredentialOption {
    std::string_view name;
    KnownBy knownBy;
    /// The field of a route that takes its value. Empty for an option that `describeRoute` reads in a way of its own.
    std::string_view field;
    Option::Kind kind;
    std::string_view help;
};

constexpr std::array credentialOptions{
    CredentialOption{
        "--source-address", KnownBy::ClaimedMpId, "", Any,
        "an IP address or range that the partner sends from; may be repeated. \"any\" lifts the restriction"},
    CredentialOption{"--issuer", KnownBy::TlsNames, "issuer", Optional,
                     "the Issuer DN of the partner's TLS certificate"},
    CredentialOption{"--subject", KnownBy::TlsNames, "subject", Optional, "its Subject DN"},
    CredentialOption{"--tls-certificate", KnownBy::TlsNames, "", Optional,
                     "a certificate file to take both names from"},
    CredentialOption{"--username", KnownBy::SshLogin, "username", Optional, "our name on the partner's server"},
    CredentialOption{"--host-key", KnownBy::SshLogin, "hostKeys", Any,
                     "the server's public key, or a file with it; may be repeated"},
    CredentialOption{"--client-username", KnownBy::SshLogin, "clientUsername", Optional,
                     "the partner's name on our server"},
    CredentialOption{"--client-key", KnownBy::SshLogin, "clientKeys", Any,
                     "the partner's public client key, or a file with it; may be repeated"},
    CredentialOption{"--key-reference", KnownBy::SmPkiCertificate, "keyReference", Optional,
                     "how we name the partner's key: key-identifier (default), or x509-ski for ds:X509SKI"},
    CredentialOption{"--always-mime", KnownBy::SmPkiCertificate, "", Optional,
                     "yes or no: whether a message without a file goes as MIME too"}};

/// The channel whose address is given. Without an address, the first channel that takes the credentials given.
std::optional<Channel> findChannel(const Invocation& invocation) {
    std::set<Channel> named;
    for (const Channel channel : allChannels) {
        if (invocation.has(optionOf(channel))) {
            named.insert(channel);
        }
    }
    for (const CredentialOption& option : credentialOptions) {
        if (invocation.has(std::string(option.name)) && std::ranges::count(named, option.knownBy, knownByOn) == 0) {
            named.insert(channelsKnownBy(option.knownBy).front());
        }
    }
    if (named.size() > 1) {
        throw UsageError(say("cli.several-channels"));
    }
    return named.empty() ? std::nullopt : std::optional(*named.begin());
}

Option addressOption(Channel channel) {
    std::string help = "The partner's " + describeAddressOn(channel);
    if (knownByOn(channel) == KnownBy::SmPkiCertificate) {
        help += ", in place of the one in its certificate";
    } else if (knownByOn(channel) != KnownBy::MailAddress) {
        help += fmt::format(", as in {}://host/path", rowOf(channel).scheme);
    }
    return {optionOf(channel), Optional, help};
}

template <typename Read>
auto readNamedFile(const std::string& file, const Read& read) {
    return fromFile(file, [&] { return read(readSmallFile(file)); });
}

/// Each value is the name of a file with keys, or a key itself.
std::vector<std::string> readKeys(const std::vector<std::string>& given) {
    std::vector<std::string> keys;
    for (const std::string& each : given) {
        const bool isKey = each.find("AAAA") != std::string::npos && each.find_first_of(" \n") != std::string::npos;
        std::ranges::copy(isKey ? readSshPublicKeys(each) : readNamedFile(each, readSshPublicKeys),
                          std::back_inserter(keys));
    }
    return keys;
}

/// A route with only the fields that the options give.
Json describeRoute(const Invocation& invocation, Channel channel) {
    Json route{{"channel", nameOf(channel)}};
    if (const auto address = invocation.find(optionOf(channel))) {
        route["address"] = *address;
    }
    if (invocation.has("--compress")) {
        route["compress"] = true;
    }
    if (const auto answer = invocation.choice<YesOrNo>("--always-mime")) {
        route["alwaysMime"] = answer == YesOrNo::Yes;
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
    for (const CredentialOption& option : credentialOptions) {
        const std::vector<std::string> given = invocation.all(std::string(option.name));
        if (!given.empty() && !option.field.empty()) {
            route[std::string(option.field)] =
                option.field.ends_with("Keys") ? Json(readKeys(given)) : Json(toUtf8(given.front()));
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

/// Whether the options apply to this route. They never apply to a route for one identity; `--file` changes those.
bool isFor(const Json& route, const std::vector<std::string>& domains) {
    return !route.contains("identity") &&
           (domains.empty() || std::ranges::count(domains, fieldText(route, "domain")) > 0);
}

bool hasEnded(const Json& route) {
    return parseTime(fieldText(route, "validUntil")).value_or(Time::max()) <= SystemClock().now();
}

/// Changes the partner's routes on the channel of `change`. False if it has none there that has not ended.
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
        // A route that has ended still receives for some days, and the key or the IP address that is being replaced may
        // be in the wrong hands.
        for (const char* guard : {"clientKeys", "sourceAddresses"}) {
            if (change.contains(guard)) {
                route[guard] = change.at(guard);
            }
        }
    }
    if (addresses.size() > 1 && change.contains("address")) {
        throw UsageError(say("cli.several-addresses"));
    }
    return !addresses.empty();
}

/// Ends the domain's old routes at `start`, or removes them if there is no start.
void endOldRoutes(const std::string& domain, std::optional<Time> start, Json& routes) {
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
        endOldRoutes(domain, start, routes);
    } else if (domain != nameOf(Domain::Schedule)) {
        throw UsageError(say("cli.fallback-not-for-schedules"));
    }
    if (std::ranges::find(routes, route) == routes.end()) {
        routes.push_back(std::move(route));
    }
}

}  // namespace

std::vector<Option> routeOptions() {
    std::vector<Option> options;
    std::ranges::transform(allChannels, std::back_inserter(options), addressOption);
    options.insert(
        options.end(),
        {{"--domain", Any,
          "What the new route carries: market, schedule, redispatch; may be repeated. Without it, the partner's "
          "routes on that channel are changed"},
         {"--valid-from", Optional, "The day or the time at which the new route takes over from the old one"},
         {"--fallback", Flag, "For schedules: add the route after the others, not in their place"},
         {"--compress", Flag, "Compress AS2, and EDIFACT by e-mail"}});
    for (const CredentialOption& option : credentialOptions) {
        const std::string channels = listChannels(channelsKnownBy(option.knownBy), titleOf, "and");
        options.push_back({std::string(option.name), option.kind, fmt::format("{}: {}", channels, option.help)});
    }
    return options;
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
        throw UsageError(say("cli.route-options-alone", {{"options", listOptionsOf(allChannels)}}));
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
        throw UsageError(say("cli.no-such-route", {{"option", optionOf(*channel)}}));
    }
    if (domains.empty()) {
        domains.emplace_back(nameOf(invocation.has("--fallback") ? Domain::Schedule : rowOf(*channel).usualDomain));
    }
    for (const std::string& domain : domains) {
        addRoute(invocation, description, domain, routes);
    }
}

}  // namespace marktbote::cli
