#include "config/listen_config.h"

#include <algorithm>
#include <map>

#include "base/text.h"
#include "base/toml_reader.h"

namespace marktbote {
namespace {

ProxyProtocolConfig readProxyProtocol(TomlReader& toml) {
    ProxyProtocolConfig settings;
    settings.timeout = toml.duration("proxy_protocol.timeout").value_or(settings.timeout);
    for (const std::string& text : toml.texts("proxy_protocol.from")) {
        const auto range = IpRange::parse(text);
        if (!range) {
            toml.fail("proxy_protocol.from", say("config.not-balancer", {{"given", inQuotes(text)}}));
        }
        if (range->contains("0.0.0.0") && range->contains("255.255.255.255")) {
            toml.fail("proxy_protocol.from", say("config.everybody-as-balancer", {{"given", inQuotes(text)}}));
        }
        settings.balancers.push_back(*range);
    }
    return settings;
}

}  // namespace

bool ProxyProtocolConfig::isBalancer(std::string_view address) const {
    return std::ranges::any_of(balancers, [&](const IpRange& range) { return range.contains(address); });
}

ListenConfig readListenConfig(TomlReader& toml) {
    ListenConfig listen;
    const std::map<std::string, std::optional<ListenAddress>*> ports{{"admin", &listen.admin}, {"http", &listen.http},
                                                                     {"https", &listen.https}, {"sftp", &listen.sftp},
                                                                     {"smtp", &listen.smtp},   {"as4", &listen.as4}};
    const ProxyProtocolConfig proxyProtocol = readProxyProtocol(toml);
    const std::vector<std::string> named = toml.texts("proxy_protocol.listeners");
    for (const std::string& name : named) {
        if (!ports.contains(name)) {
            toml.fail("proxy_protocol.listeners", say("config.not-listener", {{"given", inQuotes(name)}}));
        }
    }
    if (!named.empty() && proxyProtocol.balancers.empty()) {
        toml.fail("proxy_protocol.listeners", say("config.no-balancers"));
    }
    for (const auto& [name, port] : ports) {
        // A balancer commonly asks the admin port for /readyz without a header, so that port has to be named.
        const bool takesHeader =
            toml.has("proxy_protocol.listeners") ? std::ranges::count(named, name) > 0 : name != "admin";
        if (const auto address = toml.address("listen." + name)) {
            *port = ListenAddress{*address, takesHeader ? proxyProtocol : ProxyProtocolConfig{}};
        }
    }
    return listen;
}

}  // namespace marktbote
