#include "server/entrances.h"

#include <fmt/core.h>

#include "connectors/email/smtp_session.h"
#include "connectors/sftp/ssh_session.h"
#include "server/registry/key_choice.h"
#include "server/smpki/participants.h"

namespace marktbote {

using ClientCertificate = tls::ServerContext::ClientCertificate;

Entrances::Entrances(const Surroundings& surroundings, Intake& intake, const Directory& directory, LeaseKeeper& leases)
    : around_(surroundings),
      intake_(intake),
      directory_(directory),
      as2_(intake, surroundings.config.hostname, surroundings.space, surroundings.config.limits.requestRate),
      rest_(intake, directory, surroundings.config, surroundings.space),
      as4_(intake, directory, surroundings.config.hostname, surroundings.space, surroundings.config.limits.requestRate),
      mailRate_(surroundings.config.limits.requestRate),
      drops_(surroundings.database, surroundings.clock) {
    const ListenConfig& listen = surroundings.config.listen;
    if (listen.http) {
        openHttp(*listen.http, false);
    }
    if (listen.https) {
        openHttp(*listen.https, true);
    }
    if (listen.as4) {
        openAs4(*listen.as4);
    }
    if (listen.sftp) {
        openSftp(*listen.sftp);
    }
    if (listen.smtp) {
        openSmtp(*listen.smtp);
    }
    for (const MailboxConfig& mailbox : surroundings.config.mail.mailboxes) {
        pollers_.emplace_back(mailbox, surroundings, intake, leases);
    }
}

void Entrances::beginShutdown(Duration grace) {
    for (http::Server& server : webServers_) {
        server.beginShutdown(grace);
    }
    for (net::Listener& listener : listeners_) {
        listener.beginShutdown(grace);
    }
    for (MailboxPoller& poller : pollers_) {
        poller.beginShutdown();
    }
}

void Entrances::openHttp(const HostAndPort& address, bool withTls) {
    const auto handle = [this, withTls](const http::Request& request) {
        if (withTls && rest::Receiver::serves(request.path)) {
            return rest_.handle(request);
        }
        return as2::Receiver::serves(request.path)
                   ? as2_.handle(request)
                   : http::textResponse(404, "nothing is served here; AS2 is at /as2, and REST at /api with TLS");
    };
    const auto describeError = [](std::string_view path, int status, std::string_view text) {
        return rest::Receiver::serves(path) ? rest::Receiver::describeError(status, text)
                                            : http::textResponse(status, text);
    };
    const auto tls = withTls ? makeTls(ClientCertificate::Asked) : nullptr;
    webServers_.emplace_back(http::Server::Options{address, tls, around_.config.limits, handle, describeError},
                             around_.space, around_.clock, around_.log);
    announce(address, withTls ? "AS2 and REST over HTTPS" : "AS2 over HTTP");
}

void Entrances::openAs4(const HostAndPort& address) {
    const auto choose = [around = around_](const std::string& serverName) {
        auto credential = chooseAs4ServerCredential(*around.registry.current(), serverName, around.clock.now());
        if (!credential) {
            around.log.warning("AS4 has no valid as4-tls certificate; get one with `marktbote cert request`");
        }
        return credential;
    };
    const auto describeError = [](std::string_view /*path*/, int status, std::string_view text) {
        return http::textResponse(status, text);
    };
    const auto tls = std::make_shared<tls::ServerContext>(choose, ClientCertificate::Asked, tls::Rules::SmPki);
    webServers_.emplace_back(http::Server::Options{address, tls, around_.config.limits,
                                                   std::bind_front(&as4::Receiver::handle, &as4_), describeError},
                             around_.space, around_.clock, around_.log);
    announce(address, "AS4");
}

void Entrances::openSftp(const HostAndPort& address) {
    const LimitsConfig& limits = around_.config.limits;
    shelf_.emplace(limits, around_.space, around_.clock, around_.log);
    const sftp::SshService service{
        {intake_, *shelf_, drops_, around_.clock}, directory_, limits.idleTimeout, around_.log};
    listeners_.emplace_back(address, limits, "", around_.log,
                            [service](net::Stream& stream) { sftp::serveSsh(stream, service); });
    announce(address, "SFTP");
}

void Entrances::openSmtp(const HostAndPort& address) {
    const email::SmtpService service{intake_,        directory_,    makeTls(ClientCertificate::NotAsked),
                                     around_.config, around_.space, around_.log,
                                     mailRate_};
    listeners_.emplace_back(address, around_.config.limits, email::smtpBusyReply, around_.log,
                            [service](net::Stream& stream) { email::serveSmtp(stream, service); });
    announce(address, "SMTP");
}

std::shared_ptr<const tls::ServerContext> Entrances::makeTls(ClientCertificate client) const {
    const auto choose = [around = around_](const std::string& serverName) {
        auto credential =
            chooseTlsCredential(*around.registry.current(), serverName, around.config.hostname, around.clock.now());
        if (!credential) {
            around.log.warning("HTTPS has no certificate yet; add one with `marktbote cert add --use tls-server`");
        }
        return credential;
    };
    return std::make_shared<tls::ServerContext>(choose, client);
}

void Entrances::announce(const HostAndPort& address, std::string_view purpose) const {
    around_.log.info(fmt::format("listening on {} for {}", address.text(), purpose));
}

}  // namespace marktbote
