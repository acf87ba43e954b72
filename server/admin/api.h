// The admin API's door: the token and its role, the choice of a route, and failures as problem documents.
#pragma once

#include "server/admin/routes.h"

namespace marktbote::admin {

class Api {
public:
    Api(Services services, std::string token);
    Api(const Api&) = delete;
    Api& operator=(const Api&) = delete;

    http::Response handle(const http::Request& request) const;

    /// For what the HTTP server refuses by itself.
    static http::Response describeError(std::string_view path, int status, std::string_view detail);

private:
    http::Response checkHealth(const std::string& path) const;
    std::optional<db::Token> identify(const http::Request& request) const;
    http::Response route(const http::Request& request, const db::Token& caller) const;

    Services services_;
    std::string token_;
    ApiRoutes routes_;
};

}  // namespace marktbote::admin
