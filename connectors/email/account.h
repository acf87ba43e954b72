// Our login at a relay or a mailbox: TLS, and a password or an OAuth token. Safe to share between threads.
#pragma once

#include "connectors/http/client.h"
#include "connectors/net/curl.h"

namespace marktbote::email {

class Account {
public:
    Account(MailServerConfig server, const Config& config, const SpoolSpace& space)
        : server_(std::move(server)), tokenClient_(config.proxy, space) {}

    const MailServerConfig& server() const { return server_; }

    /// "smtp://host:587/" with this after it.
    std::string urlOf(std::string_view path) const;

    /// Runs one request, after `prepare` has set what is special to it. Throws NoAnswer.
    void perform(net::CurlHandle& handle, const net::CurlTransfer::Options& options,
                 const std::function<void(net::CurlTransfer&)>& prepare);

private:
    void performOnce(net::CurlHandle& handle, const net::CurlTransfer::Options& options,
                     const std::function<void(net::CurlTransfer&)>& prepare);
    std::string currentToken(const TrustStore& trust, const net::CurlTransfer::Options& options);

    MailServerConfig server_;
    http::Client tokenClient_;
    std::mutex mutex_;
    std::string token_;
    Deadline renewAt_;
};

}  // namespace marktbote::email
