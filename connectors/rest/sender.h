// Sending to a partner's web service (RzÜ 10). Nothing is sent before the server has shown the agreed names.
#pragma once

#include "connectors/container_connector.h"
#include "connectors/http/client.h"

namespace marktbote::rest {

class Sender final : public ContainerConnector {
public:
    Sender(const Config& config, const SpoolSpace& space)
        : ContainerConnector(space), mode_(config.mode), client_(config.proxy, space) {}

    Packaging packaging(const Route& route) const override;
    Framed frame(const Shipment& shipment, mime::Entity container, Time now) const override;
    SendResult send(const Shipment& shipment, const Framed& framed, const SendContext& context) override;
    ProbeSteps probe(const Shipment& shipment, const Access& access) override;

private:
    mime::Headers commonHeaders() const;

    Mode mode_;
    http::Client client_;
};

}  // namespace marktbote::rest
