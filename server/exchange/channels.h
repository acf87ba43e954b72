// The channels of a running gateway, each with its rules.
#pragma once

#include "server/exchange/running_channel.h"

namespace marktbote {

class Channels {
public:
    /// Starts them all. None listens yet.
    Channels(const RuleBook& rules, const ChannelServices& services);

    const ChannelRules& rulesOf(Channel channel) const { return rules_.of(channel); }
    RunningChannel& running(Channel channel) const { return *running_.at(channel); }

    /// For the calls of the API that belong to one channel.
    template <typename Kind>
    Kind& running() const {
        return dynamic_cast<Kind&>(running(Kind::channel));
    }

    /// The setting that keeps this gateway from using the channel, if any.
    std::optional<Phrase> findObstacleToSending(Channel channel) const;
    std::optional<Phrase> findObstacleToReceiving(Channel channel) const;

    /// Those that hold now and that we can send on, in the order to try them. Throws Refusal if there is none.
    std::vector<Route> chooseRoutes(const Partner& partner, const MpId& identity, Domain domain, Time now) const;

    /// Without what belongs to one message. Throws Refusal if the identity lacks an address that the route needs.
    Shipment shipmentFor(const Identity& identity, const Partner& partner, const Route& route) const;

    void beginShutdown();

private:
    const RuleBook& rules_;
    const Config& config_;
    std::map<Channel, std::unique_ptr<RunningChannel>> running_;
};

}  // namespace marktbote
