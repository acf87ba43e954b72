// Sending over AS2. An HTTP success ends the transfer; only a signed MDN with our Message-ID and MIC is a delivery.
#pragma once

#include "connectors/connector.h"
#include "connectors/http/client.h"

namespace marktbote::as2 {

class Sender final : public Connector {
public:
    Sender(const Config& config, const SpoolSpace& space)
        : hostname_(config.hostname), space_(space), client_(config.proxy, space) {}

    Packaging packaging(const Route& route) const override;
    Framed frame(const Shipment& shipment, mime::Entity container, Time now) const override;
    SendResult send(const Shipment& shipment, const Framed& framed, const SendContext& context) override;
    ProbeSteps probe(const Shipment& shipment, const Access& access) override;

private:
    std::string hostname_;

    const SpoolSpace& space_;
    http::Client client_;
};

}  // namespace marktbote::as2
