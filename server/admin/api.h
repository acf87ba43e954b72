// The admin API's door: the token, the choice of a route, and failures as problem documents.
#pragma once

#include "server/admin/routes.h"

namespace marktbote::admin {

class Api {
public:
    Api(Services services, std::string token);

    http::Response handle(const http::Request& request) const;

    /// For what the HTTP server refuses by itself.
    static http::Response describeError(std::string_view path, int status, std::string_view detail);

private:
    http::Response checkHealth(const std::string& path) const;
    bool isAuthorised(const http::Request& request) const;
    http::Response route(const http::Request& request) const;

    Services services_;
    std::string token_;
    ApiRoutes routes_;
};

}  // namespace marktbote::admin
