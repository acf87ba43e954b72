// A connection to a server, plain or with our TLS, for a protocol that libcurl only carries. Failures throw NoAnswer.
#pragma once

#include <span>

#include "base/address.h"
#include "config/config.h"
#include "connectors/net/curl.h"

namespace marktbote::net {

struct ClientAccess {
    TrustStore trust;
    std::optional<Credential> clientCertificate;
    /// It is asked for a tunnel.
    std::optional<ProxyConfig> proxy;
    Duration timeout;
    /// May be null.
    std::function<bool()> abandoned;
};

class ClientStream {
public:
    ClientStream(const HostAndPort& server, bool usesTls, const ClientAccess& access);

    /// At least one byte.
    std::size_t read(std::span<char> buffer, Deadline deadline);
    void write(std::string_view data, Deadline deadline);
    int socket() const;

private:
    /// Repeats the call while the socket is not ready.
    void retry(const std::function<CURLcode()>& call, short events, Deadline deadline) const;

    Duration timeout_;
    std::function<bool()> abandoned_;
    CurlHandle handle_;
    CurlTransfer transfer_;
};

}  // namespace marktbote::net
