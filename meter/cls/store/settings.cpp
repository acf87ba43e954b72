#include "meter/cls/store/settings.h"

#include <algorithm>
#include <set>

#include "base/error.h"
#include "base/text.h"
#include "base/toml_reader.h"
#include "meter/cls/protocol/socks.h"
#include "meter/cls/store/certificates.h"

namespace marktbote::cls {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

std::uint16_t readPort(TomlReader& toml, const std::string& key, std::uint16_t otherwise) {
    const unsigned port = toml.count(key).value_or(otherwise);
    if (port > UINT16_MAX) {
        toml.fail(key, say("config.not-count", {{"largest", UINT16_MAX}}));
    }
    return static_cast<std::uint16_t>(port);
}

Duration readLimit(TomlReader& toml, const std::string& key, Duration otherwise, const std::string& longest) {
    const Duration limit = toml.duration(key).value_or(otherwise);
    if (limit > parseDuration(longest)) {
        toml.fail(key, say("cls.too-long", {{"longest", longest}}));
    }
    return limit;
}

std::optional<Address> readHomeAddress(TomlReader& toml, const std::string& key, const std::string& interface) {
    const auto written = toml.text(key);
    if (!written) {
        return std::nullopt;
    }
    auto address = Address::parse(*written);
    if (!address || !(address->isPrivate() || address->isLoopback())) {
        toml.fail(key, say("cls.not-private"));
    }
    if (address->isLinkLocalVersion6() && written->find('%') == std::string::npos && interface.empty()) {
        toml.fail(key, say("cls.no-scope"));
    }
    return address;
}

std::optional<Address> readLocalAddress(TomlReader& toml, const std::string& key, const fs::path& file) {
    constexpr std::string_view unixPrefix = "unix:";
    const auto written = toml.text(key);
    if (!written) {
        return std::nullopt;
    }
    if (written->starts_with(unixPrefix)) {
        auto address = Address::ofPath(file.parent_path() / written->substr(unixPrefix.size()));
        if (!address || written->size() == unixPrefix.size()) {
            toml.fail(key, say("cls.long-socket-path"));
        }
        return address;
    }
    const auto place = parseHostAndPort(*written);
    const auto address = place ? Address::parse(place->host == "localhost" ? "127.0.0.1" : place->host) : std::nullopt;
    if (!address || !address->isLoopback()) {
        toml.fail(key, say("cls.not-local"));
    }
    return address->withPort(place->port);
}

void checkChannel(const TomlReader& toml, const std::string& section, const ChannelSettings& channel) {
    const bool isServer = channel.kind == ChannelKind::Server;
    const std::array ends{channel.listen.has_value(), channel.connect.has_value(), channel.service.has_value()};
    if (std::ranges::count(ends, true) != 1) {
        toml.fail(section, say("cls.one-near-end"));
    }
    if (!isServer && !socks::isProxyId(channel.proxyId)) {
        toml.fail(section + ".proxy_id", say("cls.bad-proxy-id"));
    }
    const std::string misplaced = !isServer                           ? (channel.bind ? "bind" : "")
                                  : channel.listen                    ? "listen"
                                  : channel.service == Service::Clock ? "service"
                                  : !channel.proxyId.empty()          ? "proxy_id"
                                                                      : "";
    if (!misplaced.empty()) {
        toml.fail(section + "." + misplaced, say("cls.not-for-kind", {{"kind", nameOf(channel.kind)}}));
    }
}

ChannelSettings readChannel(TomlReader& toml, const std::string& name, const Settings& settings, const fs::path& file) {
    const std::string section = "channels." + name;
    if (name.empty() || !std::ranges::all_of(name, [](char c) { return isAlphanumeric(c) || c == '-' || c == '_'; })) {
        toml.fail("channels", say("cls.bad-channel-name", {{"name", inQuotes(name)}}));
    }
    ChannelSettings channel{.name = name};
    channel.kind = toml.choice<ChannelKind>(section + ".kind").value_or(channel.kind);
    channel.proxyId = toml.text(section + ".proxy_id").value_or("");
    channel.port = readPort(toml, section + ".port", channel.kind == ChannelKind::Server ? 8443 : 443);
    channel.bind = readHomeAddress(toml, section + ".bind", settings.interface);
    channel.listen = readLocalAddress(toml, section + ".listen", file);
    channel.connect = readLocalAddress(toml, section + ".connect", file);
    channel.service = toml.choice<Service>(section + ".service");
    channel.patience = readLimit(toml, section + ".patience", channel.patience, "48h");
    channel.refusalWait = readLimit(toml, section + ".refusal_wait", channel.refusalWait, "1m");
    channel.maxConnections = toml.count(section + ".max_connections").value_or(channel.maxConnections);
    return channel;
}

void readSmgw(TomlReader& toml, Settings& settings) {
    settings.interface = toml.text("smgw.interface").value_or("");
    settings.smgwAddress = readHomeAddress(toml, "smgw.address", settings.interface);
    if (const auto id = toml.text("smgw.id")) {
        settings.smgwId = parseDeviceId(*id).value_or("");
        if (settings.smgwId.empty()) {
            toml.fail("smgw.id", say("cls.not-device-id"));
        }
    }
    settings.socksPort = readPort(toml, "smgw.socks_port", settings.socksPort);
    settings.timePort = readPort(toml, "smgw.time_port", settings.timePort);
    settings.webPort = readPort(toml, "smgw.web_port", settings.webPort);
}

}  // namespace

std::string Settings::smgwHost() const {
    return (smgwId.empty() ? "smgw" : toLower(smgwId)) + ".local";
}

Settings readSettings(std::string_view text, const fs::path& file) {
    TomlReader toml(text, file, false);
    Settings settings;
    readSmgw(toml, settings);
    settings.sessionLimit = readLimit(toml, "tls.session_limit", settings.sessionLimit, "48h");
    settings.idleLimit = readLimit(toml, "tls.idle_limit", settings.idleLimit, "48h");
    settings.pinningWindow = readLimit(toml, "pinning.window", settings.pinningWindow, "7d");
    settings.pinningOverlap = readLimit(toml, "pinning.overlap", settings.pinningOverlap, "1y");
    settings.syncsTime = toml.flag("time.sync").value_or(settings.syncsTime);
    settings.setsClock = toml.flag("time.set_clock").value_or(settings.setsClock);
    settings.syncEvery = readLimit(toml, "time.every", settings.syncEvery, "7d");
    settings.firstSyncWithin = readLimit(toml, "time.first_within", settings.firstSyncWithin, "30m");
    if (settings.syncEvery < 1min) {
        toml.fail("time.every", say("cls.too-often"));
    }
    for (const std::string& name : toml.subsections("channels")) {
        settings.channels.push_back(readChannel(toml, name, settings, file));
    }
    // First, since a misspelt key is the better explanation for one that is missing.
    toml.refuseUnknownKeys();
    std::set<std::string> listeners;
    for (const ChannelSettings& channel : settings.channels) {
        checkChannel(toml, "channels." + channel.name, channel);
        if (channel.listen && !listeners.insert(channel.listen->text()).second) {
            toml.fail("channels." + channel.name + ".listen", say("cls.listen-twice"));
        }
    }
    return settings;
}

std::string exampleSettings() {
    const std::array<std::pair<std::string_view, std::string_view>, 1> files{{
#include "cls_settings.inc"
    }};
    return std::string(files.front().second);
}

}  // namespace marktbote::cls
