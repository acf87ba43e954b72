// HTTP requests through libcurl, with bodies of any size. Safe to share between threads.
//
// It follows no redirect, speaks nothing but http and https, and takes no proxy from the environment.
#pragma once

#include "base/spool.h"
#include "config/config.h"
#include "connectors/http/message.h"
#include "connectors/net/idle_pool.h"
#include "connectors/net/no_answer.h"
#include "crypto/tls/tls.h"

namespace marktbote::net {
class CurlHandle;
}

namespace marktbote::http {

using net::NoAnswer;

/// For a request that is signed with AWS Signature Version 4. It must have the header x-amz-content-sha256, and its
/// query must be in the form that is signed, since libcurl 7 does not make it so.
struct S3Login {
    std::string region;
    std::string accessKey;
    std::string secretKey;
};

struct ClientRequest {
    std::string method = "POST";
    std::string url;
    mime::Headers headers;
    Bytes body;
    TrustStore trust;
    tls::Rules tlsRules = tls::Rules::Market;
    /// Off only where the store holds the very certificate of the one server that is meant, or `checkServer` does it.
    bool checksHostName = true;
    std::optional<Credential> clientCertificate;
    /// Given what the server has shown, before anything is sent and once chain and host name hold. May throw NoAnswer.
    std::function<void(const Certificates&)> checkServer;
    std::optional<S3Login> s3Login;
    /// Neither one that is open already, nor one that stays open.
    bool usesOwnConnection = false;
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
    Response perform(net::CurlHandle& handle, const ClientRequest& request) const;

    std::optional<ProxyConfig> proxy_;
    const SpoolSpace& space_;
    net::IdlePool<net::CurlHandle> idle_;
};

/// "<url> answered 404 Not Found: ...", for an operator.
Phrase describeAnswer(const Response& response, const std::string& url);

/// Zero if the answer asks for no pause.
Duration readRetryAfter(const Response& response);

}  // namespace marktbote::http
