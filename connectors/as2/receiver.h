// The AS2 endpoint: one URL for all of our MP-IDs, with a synchronous, signed MDN (RzÜ 7).
#pragma once

#include "base/spool.h"
#include "connectors/connector.h"
#include "connectors/http/message.h"
#include "connectors/net/rate_limit.h"

namespace marktbote::as2 {

class Receiver {
public:
    Receiver(Intake& intake, std::string hostname, const SpoolSpace& space, unsigned requestRate)
        : intake_(intake), hostname_(std::move(hostname)), space_(space), rate_(requestRate) {}

    /// RzÜ 7.1.2 forbids reading the URL case-sensitively.
    static bool serves(std::string_view path);

    http::Response handle(const http::Request& request);

private:
    Intake& intake_;
    std::string hostname_;
    const SpoolSpace& space_;
    net::RateLimit rate_;
};

}  // namespace marktbote::as2
