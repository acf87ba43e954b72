// Single requests to an S3 bucket, signed by libcurl, and repeated where Amazon says that a failure passes.
#pragma once

#include "connectors/http/client.h"
#include "connectors/s3/reply.h"

namespace marktbote::s3 {

struct Request {
    std::string method;
    /// With the prefix. Empty for the bucket itself.
    std::string key;
    /// In the order in which it is signed.
    std::map<std::string, std::string> query;
    mime::Headers headers;
    Bytes body;
    /// The root of the XML that a success has, if it has any. A 200 with anything else is a failure.
    std::string answerRoot;
    /// Codes of errors that are returned, and not thrown.
    std::vector<std::string> expectedErrors;
    /// Where the usual one is too short.
    std::optional<Duration> timeout;
};

struct Answer {
    http::Response response;
    Reply reply;
    /// Empty for a success.
    std::string errorCode;
};

class Requests {
public:
    Requests(S3Config config, std::optional<ProxyConfig> proxy, const SpoolSpace& space,
             std::function<bool()> abandoned);

    /// Throws Unavailable with what the store has said. Every request must be safe to repeat.
    Answer send(const Request& request);

private:
    std::string urlOf(const Request& request) const;
    http::ClientRequest signable(const Request& request) const;

    S3Config config_;
    TrustStore trust_;
    std::function<bool()> abandoned_;
    http::Client client_;
};

}  // namespace marktbote::s3
