// The REST web service of RzÜ 10.4. The caller is who its TLS certificate says.
#pragma once

#include "base/log.h"
#include "config/config.h"
#include "connectors/connector.h"
#include "connectors/http/message.h"
#include "connectors/net/rate_limit.h"

namespace marktbote::rest {

class Receiver {
public:
    Receiver(Intake& intake, const Directory& directory, const Config& config, const SpoolSpace& space)
        : intake_(intake), directory_(directory), mode_(config.mode), space_(space), rate_(config.limits.requestRate) {}

    static bool serves(std::string_view path);
    http::Response handle(const http::Request& request);

    /// For what the HTTP server refuses by itself: RzÜ 10.4 allows only some status codes.
    static http::Response describeError(int status, const Phrase& failure);

private:
    std::string identifyCaller(const http::Request& request) const;
    void checkHeaders(const mime::Headers& headers) const;
    void takeDocument(const http::Request& request, const std::string& caller);

    Intake& intake_;
    const Directory& directory_;
    Mode mode_;
    const SpoolSpace& space_;
    net::RateLimit rate_;
};

}  // namespace marktbote::rest
