// Sending by e-mail (RzÜ 6), through the company's relay. Its 250 is all the proof that this channel has; a bounce may
// take it back later.
#pragma once

#include "connectors/container_connector.h"
#include "connectors/email/account.h"

namespace marktbote::email {

class Sender final : public ContainerConnector {
public:
    Sender(const MailServerConfig& relay, const Config& config, const SpoolSpace& space)
        : ContainerConnector(space), hostname_(config.hostname), account_(relay, config, space) {}

    Packaging packaging(const Route& route) const override;
    Framed frame(const Shipment& shipment, mime::Entity container, Time now) const override;
    SendResult send(const Shipment& shipment, const Framed& framed, const SendContext& context) override;
    ProbeSteps probe(const Shipment& shipment, const Access& access) override;

    /// Hands any finished mail to the relay.
    SendResult post(const std::string& from, const std::string& to, const Bytes& mail, const Access& access);

private:
    /// Keeps the last line that the relay has said in `reply`.
    net::CurlTransfer::Options optionsFor(const Access& access, std::string& reply) const;
    SendResult judgeFailure(const net::NoAnswer& failure, const std::string& reply) const;

    std::string hostname_;
    Account account_;
    net::IdlePool<net::CurlHandle> idle_;
};

}  // namespace marktbote::email
