// Sending over AS4. Only a receipt that the partner has signed, with our MessageId and every digest, is a delivery.
#pragma once

#include "connectors/connector.h"
#include "connectors/http/client.h"

namespace marktbote::as4 {

class Sender final : public Connector {
public:
    Sender(const Config& config, const SpoolSpace& space)
        : hostname_(config.hostname), space_(space), client_(config.proxy, space) {}

    Parcel seal(const Shipment& shipment, const Bytes& file, const Sealing& sealing) const override;
    SendResult send(const Shipment& shipment, const Framed& framed, const SendContext& context) override;
    /// Calls the test service.
    ProbeSteps probe(const Shipment& shipment, const Access& access) override;

private:
    http::ClientRequest requestFor(const Shipment& shipment, const Framed& framed, const Access& access) const;

    std::string hostname_;
    const SpoolSpace& space_;
    /// The SM-PKI's rules are not OpenSSL's, so Access::checkServer alone decides.
    TrustStore nobody_ = TrustStore::of({});
    http::Client client_;
};

}  // namespace marktbote::as4
