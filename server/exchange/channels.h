// The channels that this gateway can send on.
#pragma once

#include "config/config.h"
#include "connectors/connector.h"

namespace marktbote {

class Channels {
public:
    Channels(const Config& config, const SpoolSpace& space);

    bool has(Channel channel) const { return connectors_.contains(channel); }
    Connector& connector(Channel channel) const { return *connectors_.at(channel); }

    /// The route that holds now. Throws Refusal with wrong-channel.
    Route chooseRoute(const Partner& partner, const MpId& identity, Domain domain, Time now) const;

private:
    std::map<Channel, std::unique_ptr<Connector>> connectors_;
};

}  // namespace marktbote
