// HTTP requests through libcurl, with bodies of any size. Safe to share between threads.
//
// It follows no redirect, speaks nothing but http and https, and takes no proxy from the environment.
#pragma once

#include <mutex>

#include "base/spool.h"
#include "config/config.h"
#include "connectors/http/message.h"
#include "crypto/pki/trust.h"

namespace marktbote::http {

/// No whole answer came. The server may or may not have got the request.
class NoAnswer : public Error {
public:
    using Error::Error;
};

struct ClientRequest {
    std::string method = "POST";
    std::string url;
    mime::Headers headers;
    Bytes body;
    TrustStore trust;
    /// Off only where the store holds the very certificate of the one server that is meant.
    bool checksHostName = true;
    /// For connecting, and for each silence after that.
    Duration timeout;
    std::uint64_t responseLimit = std::uint64_t{1} << 20U;
    /// Asked about once a second; true ends the request.
    std::function<bool()> abandoned;
};

class Client {
public:
    Client(std::optional<ProxyConfig> proxy, const SpoolSpace& space);
    ~Client();

    /// Throws NoAnswer. Any status is an answer.
    Response send(const ClientRequest& request);

private:
    struct Handle;

    std::unique_ptr<Handle> borrow(const TrustStore& trust);

    std::optional<ProxyConfig> proxy_;
    const SpoolSpace& space_;
    std::mutex mutex_;
    std::vector<std::unique_ptr<Handle>> idle_;
};

}  // namespace marktbote::http
