// Sending over AS2. An HTTP success ends the transfer; only a signed MDN with our Message-ID and MIC is a delivery.
#pragma once

#include "connectors/container_connector.h"
#include "connectors/http/client.h"

namespace marktbote::as2 {

class Sender final : public ContainerConnector {
public:
    Sender(const Config& config, const SpoolSpace& space)
        : ContainerConnector(space), hostname_(config.hostname), client_(config.proxy, space) {}

    Packaging packaging(const Route& route) const override;
    Framed frame(const Shipment& shipment, mime::Entity container, Time now) const override;
    SendResult send(const Shipment& shipment, const Framed& framed, const SendContext& context) override;
    ProbeSteps probe(const Shipment& shipment, const Access& access) override;

private:
    std::string hostname_;

    http::Client client_;
};

}  // namespace marktbote::as2
