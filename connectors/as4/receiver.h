// The AS4 endpoint for all of our MP-IDs, behind mutual TLS, with a synchronous receipt or error. It has its port to
// itself, and so takes whatever path our certificates name.
#pragma once

#include "connectors/connector.h"
#include "connectors/http/message.h"
#include "connectors/net/rate_limit.h"

namespace marktbote::as4 {

class Receiver {
public:
    Receiver(Intake& intake, const Directory& directory, std::string hostname, const SpoolSpace& space,
             unsigned requestRate)
        : intake_(intake), directory_(directory), hostname_(std::move(hostname)), space_(space), rate_(requestRate) {}

    http::Response handle(const http::Request& request);

private:
    std::string identifyCaller(const http::Request& request) const;

    Intake& intake_;
    const Directory& directory_;
    std::string hostname_;
    const SpoolSpace& space_;
    net::RateLimit rate_;
};

}  // namespace marktbote::as4
