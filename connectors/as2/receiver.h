// The AS2 endpoint: one URL for all of our MP-IDs, with a synchronous, signed MDN (RzÜ 7).
#pragma once

#include "base/spool.h"
#include "connectors/connector.h"
#include "connectors/http/message.h"

namespace marktbote::as2 {

class Receiver {
public:
    Receiver(Intake& intake, std::string hostname, const SpoolSpace& space)
        : intake_(intake), hostname_(std::move(hostname)), space_(space) {}

    /// RzÜ 7.1.2 forbids reading the URL case-sensitively.
    static bool serves(std::string_view path);

    http::Response handle(const http::Request& request) const;

private:
    Intake& intake_;
    std::string hostname_;
    const SpoolSpace& space_;
};

}  // namespace marktbote::as2
