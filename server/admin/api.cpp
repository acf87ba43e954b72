#include "server/admin/api.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "crypto/digest.h"
#include "market/documents.h"
#include "server/admin/access/audit.h"
#include "server/admin/openapi.h"
#include "server/console/console.h"
#include "server/trust/admission.h"

namespace marktbote::admin {
namespace {

/// What stands for the placeholders, or nothing if the path is another.
std::optional<std::vector<std::string>> matchPath(const std::string& pattern, const std::string& path) {
    const std::vector<std::string> wanted = split(pattern, '/');
    const std::vector<std::string> given = split(path, '/');
    if (wanted.size() != given.size()) {
        return std::nullopt;
    }
    std::vector<std::string> values;
    for (std::size_t index = 0; index < wanted.size(); ++index) {
        if (wanted[index].starts_with('{')) {
            values.push_back(percentDecode(given[index]));
        } else if (wanted[index] != given[index]) {
            return std::nullopt;
        }
    }
    return values;
}

http::Response problem(int status, std::string_view code, std::string_view detail) {
    return problemResponse(problemDocument(status, code, detail));
}

http::Response orProblem(const std::function<http::Response()>& work) {
    try {
        return work();
    } catch (const ApiError& failure) {
        return problem(failure.status(), failure.code(), failure.what());
    } catch (const Refusal& refusal) {
        return problem(422, nameOf(refusal.problem().code), refusal.what());
    } catch (const CertificateRefused& refusal) {
        Json document = problemDocument(422, "bad-certificate", refusal.what());
        document["findings"] = toJson(refusal.report().refusals);
        document["warnings"] = toJson(refusal.report().warnings);
        return problemResponse(document);
    } catch (const BadInput& failure) {
        return problem(422, "invalid", failure.what());
    } catch (const NotFound& failure) {
        return problem(404, "not-found", failure.what());
    } catch (const Conflict& failure) {
        return problem(409, "conflict", failure.what());
    } catch (const Unavailable& failure) {
        return problem(503, "unavailable", failure.what());
    }
}

http::Response carryOut(const ApiRoute& route, const Call& call, const Services& services) {
    const auto handle = [&] {
        if (std::ranges::count(rolesFor(route), call.caller().role) == 0) {
            throw ApiError(403, "forbidden",
                           fmt::format("a token with the role {} may not do this", nameOf(call.caller().role)));
        }
        return route.handle(call, services);
    };
    if (route.method == "GET" || route.skipsAudit || call.flag("dryRun")) {
        return handle();
    }
    return audited(call, services, [&] { return orProblem(handle); });
}

}  // namespace

std::vector<db::TokenRole> rolesFor(const ApiRoute& route) {
    std::vector<db::TokenRole> roles{db::TokenRole::Admin};
    if (route.method == "GET" && route.openTo != OpenTo::Admins) {
        roles.push_back(db::TokenRole::Viewer);
    }
    if (route.openTo == OpenTo::Backends || route.openTo == OpenTo::Everybody) {
        roles.push_back(db::TokenRole::Backend);
    }
    return roles;
}

Api::Api(Services services, std::string token) : services_(services), token_(std::move(token)) {
    for (const ApiRoutes& group : {partyRoutes(), certificateRoutes(), messageRoutes(), sshKeyRoutes(),
                                   emergencyRoutes(), anchorRoutes(), crlRoutes(), noticeRoutes(), requestRoutes(),
                                   offerRoutes(), importRoutes(), accessRoutes(), statusRoutes()}) {
        routes_.insert(routes_.end(), group.begin(), group.end());
    }
    const auto describeApi = [this](const Call& /*call*/, const Services& /*services*/) {
        return jsonResponse(200, writeOpenApi(routes_));
    };
    routes_.push_back({"GET", "/v1/openapi.json", {}, describeApi, OpenTo::Everybody});
}

http::Response Api::handle(const http::Request& request) const {
    if (request.path == "/healthz" || request.path == "/readyz") {
        return checkHealth(request.path);
    }
    if (auto page = console::serve(request)) {
        return *page;
    }
    const std::optional<db::Token> caller = identify(request);
    if (!caller) {
        http::Response response =
            problem(401, "unauthorized",
                    "send a token that is in force, such as the text of admin.token, as \"Authorization: Bearer ...\"");
        response.headers.add("WWW-Authenticate", "Bearer");
        return response;
    }
    return orProblem([&] { return route(request, *caller); });
}

http::Response Api::describeError(std::string_view /*path*/, int status, std::string_view detail) {
    const std::map<int, std::string_view> codes{{413, "too-large"}, {503, "unavailable"}};
    return problem(status, codes.contains(status) ? codes.at(status) : "bad-request", detail);
}

/// The admin port is the last to open, so whoever gets this answer finds the others open too.
http::Response Api::checkHealth(const std::string& path) const {
    if (path == "/readyz" && !services_.context.database.answers()) {
        return problem(503, "unavailable", "the database does not answer");
    }
    return jsonResponse(200, {{"status", "ok"}});
}

std::optional<db::Token> Api::identify(const http::Request& request) const {
    constexpr std::string_view scheme = "bearer ";
    const std::string field = request.headers.find("Authorization").value_or("");
    if (!toLower(field).starts_with(scheme)) {
        return std::nullopt;
    }
    const std::string_view secret = trim(std::string_view(field).substr(scheme.size()));
    if (equalSecrets(secret, token_)) {
        return db::Token{std::string(adminTokenFileName), db::TokenRole::Admin};
    }
    const auto snapshot = services_.context.registry.current();
    const auto found = std::ranges::find(snapshot->tokens(), sha256Hex(secret), &db::Token::sha256);
    return found == snapshot->tokens().end() || found->revokedAt ? std::nullopt : std::optional(*found);
}

http::Response Api::route(const http::Request& request, const db::Token& caller) const {
    const std::string method = request.method == "HEAD" ? "GET" : request.method;
    std::vector<std::string> allowed;
    for (const ApiRoute& candidate : routes_) {
        auto values = matchPath(candidate.pattern, request.path);
        if (values && candidate.method == method) {
            return carryOut(candidate, Call(request, caller, std::move(*values), candidate.parameters), services_);
        }
        if (values) {
            allowed.push_back(candidate.method);
        }
    }
    if (allowed.empty()) {
        throw NotFound(fmt::format("the API has no path {}", inQuotes(request.path)));
    }
    http::Response response = problem(405, "method-not-allowed", "this path takes " + join(allowed, ", "));
    response.headers.add("Allow", join(allowed, ", "));
    return response;
}

}  // namespace marktbote::admin
