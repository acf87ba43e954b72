// Sending over SFTP (RzÜ 9.9): write ".name", then rename it. The server's yes to the rename is the delivery.
//
// Where that answer is lost, the file under its final name, with no dot file left, proves the same. If the partner has
// taken it away meanwhile, we cannot tell, and send it again: a repeat does less harm than a loss.
#pragma once

#include <set>

#include "connectors/container_connector.h"
#include "connectors/net/idle_pool.h"
#include "connectors/sftp/remote_folder.h"

namespace marktbote::sftp {

class Sender final : public ContainerConnector {
public:
    using ContainerConnector::ContainerConnector;

    Packaging packaging(const Route& route) const override;
    Framed frame(const Shipment& shipment, mime::Entity container, Time now) const override;
    SendResult send(const Shipment& shipment, const Framed& framed, const SendContext& context) override;
    ProbeSteps probe(const Shipment& shipment, const Access& access) override;

private:
    /// Two files of one name must not be written into the same dot file. Null while another holds the name.
    std::shared_ptr<void> reserve(const std::string& place);

    net::IdlePool<RemoteFolder> idle_;
    std::mutex mutex_;
    std::set<std::string> reserved_;
};

}  // namespace marktbote::sftp
