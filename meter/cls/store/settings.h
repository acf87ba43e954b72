// cls.toml. docs/meter/adapter.md explains each key.
#pragma once

#include <filesystem>
#include <optional>
#include <vector>

#include "base/clock.h"
#include "base/enum_names.h"
#include "meter/cls/store/address.h"

namespace marktbote::cls {

/// The adapter's part on the connection to the SMGW.
enum class ChannelKind { Socks, Client, Server };
constexpr auto namesOf(ChannelKind /*tag*/) {
    return words("socks", "client", "server");
}

/// What the adapter itself can do at the near end of a channel.
enum class Service { Management, Clock };
constexpr auto namesOf(Service /*tag*/) {
    return words("management", "time");
}

struct ChannelSettings {
    std::string name;
    ChannelKind kind = ChannelKind::Socks;
    std::string proxyId;
    /// In CONNECT, at the SMGW, or our own, by the kind.
    std::uint16_t port = 0;
    /// For a server. Without it, all addresses.
    std::optional<Address> bind;

    // Exactly one of these three is set.
    std::optional<Address> listen;
    std::optional<Address> connect;
    std::optional<Service> service;

    /// How long an application that has connected waits for its channel.
    Duration patience = std::chrono::minutes(2);
    /// By SNI the SMGW never says yes. Data is held back for so long, in case that it says no.
    Duration refusalWait = std::chrono::milliseconds(500);
    unsigned maxConnections = 32;
};

struct Settings {
    /// Without it, the SMGW is looked for.
    std::optional<Address> smgwAddress;
    /// Empty for any SMGW.
    std::string smgwId;
    /// Empty for all.
    std::string interface;
    std::uint16_t socksPort = 1080;
    std::uint16_t timePort = 4460;
    std::uint16_t webPort = 443;

    Duration sessionLimit = std::chrono::hours(24);
    Duration idleLimit = std::chrono::hours(1);

    Duration pinningWindow = std::chrono::hours(1);
    Duration pinningOverlap = std::chrono::hours(24);

    bool syncsTime = true;
    bool setsClock = false;
    Duration syncEvery = std::chrono::hours(24);
    Duration firstSyncWithin = std::chrono::minutes(5);

    std::vector<ChannelSettings> channels;

    /// "smgw.local", or the SMGW's own name.
    std::string smgwHost() const;
};

/// Throws BadInput with the line and the key. Relative paths start beside `file`.
Settings readSettings(std::string_view text, const std::filesystem::path& file);

/// What a new directory gets.
std::string exampleSettings();

}  // namespace marktbote::cls
