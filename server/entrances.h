// The ways in for partners: the ports and the mailboxes that the settings name.
#pragma once

#include <list>

#include "connectors/as2/receiver.h"
#include "connectors/as4/receiver.h"
#include "connectors/http/server.h"
#include "connectors/rest/receiver.h"
#include "connectors/sftp/shelf.h"
#include "db/sftp_drops.h"
#include "server/exchange/mailbox_poller.h"

namespace marktbote {

class Entrances {
public:
    /// Every port is open when this returns.
    Entrances(const Surroundings& surroundings, Intake& intake, const Directory& directory, LeaseKeeper& leases);

    /// The destructor waits for what is still in flight.
    void beginShutdown(Duration grace);

private:
    void openHttp(const HostAndPort& address, bool withTls);
    void openAs4(const HostAndPort& address);
    void openSftp(const HostAndPort& address);
    void openSmtp(const HostAndPort& address);
    std::shared_ptr<const tls::ServerContext> makeTls(tls::ServerContext::ClientCertificate client) const;
    void announce(const HostAndPort& address, std::string_view purpose) const;

    Surroundings around_;
    Intake& intake_;
    const Directory& directory_;
    as2::Receiver as2_;
    rest::Receiver rest_;
    as4::Receiver as4_;
    net::RateLimit mailRate_;
    db::SftpDrops drops_;
    std::optional<sftp::Shelf> shelf_;
    std::list<http::Server> webServers_;
    std::list<net::Listener> listeners_;
    std::list<MailboxPoller> pollers_;
};

}  // namespace marktbote
