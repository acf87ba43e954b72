// The channels that this gateway can send on, and what a connector is given to reach a partner.
#pragma once

#include "config/config.h"
#include "connectors/connector.h"
#include "server/registry/crl_keeper.h"
#include "server/registry/key_choice.h"
#include "server/registry/ssh_keyring.h"

namespace marktbote {

class Channels {
public:
    Channels(const Config& config, const SpoolSpace& space, const Registry& registry, SshKeyring& sshKeys,
             CrlKeeper& crls, OfferTlsNames offer);

    /// What keeps this gateway from using the channel, or nothing.
    std::optional<std::string> findObstacleToSending(Channel channel) const;
    std::optional<std::string> findObstacleToReceiving(Channel channel) const;

    Connector& connector(Channel channel) const { return *connectors_.at(channel); }

    /// Those that hold now and that we can send on, in the order to try them. Throws Refusal if there is none.
    std::vector<Route> chooseRoutes(const Partner& partner, const MpId& identity, Domain domain, Time now) const;

    /// Both refer to the snapshot.
    OpenRules receiptRulesFor(const Snapshot& snapshot, const Shipment& shipment, Time now) const;
    Access accessFor(const Snapshot& snapshot, const Shipment& shipment, Time now) const;

private:
    Access accessForAs4(const Snapshot& snapshot, const Shipment& shipment, Time now) const;

    const Config& config_;
    const Registry& registry_;
    SshKeyring& sshKeys_;
    CrlKeeper& crls_;
    OfferTlsNames offer_;
    std::map<Channel, std::unique_ptr<Connector>> connectors_;
};

/// Without what belongs to one message. Throws Refusal if the route is by e-mail and the identity has no address.
Shipment shipmentFor(const Identity& identity, const Partner& partner, const Route& route);

Link linkOf(const Shipment& shipment);

/// For what findObstacleToSending has found.
constexpr const char* remedyForSending = "set it, and restart the gateway";

}  // namespace marktbote
