// Who may call, and who has called.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "crypto/digest.h"
#include "db/audit_store.h"
#include "server/admin/routes.h"

namespace marktbote::admin {
namespace {

Json describeToken(const db::Token& token) {
    return {{"name", token.name},
            {"role", nameOf(token.role)},
            {"identities", token.identities},
            {"createdAt", formatTime(token.createdAt)},
            {"revokedAt", orNull(token.revokedAt)}};
}

void checkTokenName(const std::string& name) {
    constexpr std::size_t longest = 64;
    const auto fits = [](char c) {
        return isAlphanumeric(c) || c == '-' || c == '_' || c == '.' || c == '@';
    };
    if (name.size() > longest || !isAlphanumeric(name.front()) || !std::ranges::all_of(name, fits) ||
        name == adminTokenFileName) {
        throw BadInput(fmt::format("the name {} must be up to {} letters, digits and -_.@, and not {}", inQuotes(name),
                                   longest, adminTokenFileName));
    }
}

db::Token readToken(const Json& document, const Snapshot& snapshot) {
    db::Token token;
    JsonFields::read(document, "", [&](JsonFields& fields) {
        token.name = fields.requiredText("name");
        token.role = fields.requiredChoice<db::TokenRole>("role");
        token.identities = fields.texts("identities");
    });
    checkTokenName(token.name);
    if ((token.role == db::TokenRole::Backend) == token.identities.empty()) {
        throw BadInput("the role backend needs identities, and the other roles take none, since they are for all");
    }
    for (const std::string& identity : token.identities) {
        if (!snapshot.identity(identity)) {
            throw BadInput(fmt::format("{} is not one of our identities", inQuotes(identity)));
        }
    }
    return token;
}

http::Response addToken(const Call& call, const Services& services) {
    db::Token token = readToken(call.jsonBody(), *services.context.registry.refresh());
    // The prefix lets scanners recognise one that has leaked.
    const std::string secret = "mbt_" + toHex(randomBytes(32));
    token.sha256 = sha256Hex(secret);
    token.createdAt = services.context.clock.now();
    db::TokenStore(services.context.database).add(token);
    services.context.registry.refresh();
    call.noteChange(
        fmt::format("added the token {} as {} {}", token.name, nameOf(token.role), join(token.identities, ", ")));
    Json document = describeToken(token);
    document["token"] = secret;
    return jsonResponse(201, document);
}

db::Token findToken(const Call& call, const Services& services) {
    const auto snapshot = services.context.registry.refresh();
    const auto found = std::ranges::find(snapshot->tokens(), call.pathValue(0), &db::Token::name);
    if (found == snapshot->tokens().end()) {
        throw NotFound(fmt::format("there is no token called {}", inQuotes(call.pathValue(0))));
    }
    return *found;
}

http::Response listTokens(const Call& call, const Services& services) {
    const auto snapshot = services.context.registry.current();
    LazyItems items;
    for (const db::Token& token : snapshot->tokens()) {
        items[token.name] = [&] {
            return describeToken(token);
        };
    }
    return pageResponse(items, call.page());
}

http::Response getToken(const Call& call, const Services& services) {
    return jsonResponse(200, describeToken(findToken(call, services)));
}

http::Response revokeToken(const Call& call, const Services& services) {
    db::TokenStore(services.context.database).revoke(findToken(call, services).name, services.context.clock.now());
    services.context.registry.refresh();
    return noContent();
}

http::Response getCaller(const Call& call, const Services& services) {
    const db::Token& caller = call.caller();
    const Config& config = services.context.config;
    return jsonResponse(200, {{"name", caller.name},
                              {"role", nameOf(caller.role)},
                              {"identities", caller.identities},
                              {"hostname", config.hostname},
                              {"mode", nameOf(config.mode)},
                              {"version", MARKTBOTE_VERSION}});
}

http::Response listAudit(const Call& call, const Services& services) {
    const unsigned limit = call.page().limit;
    // One more than is shown tells whether there is a next page.
    std::vector<db::AuditEntry> entries =
        db::AuditStore(services.context.database)
            .list({call.text("actor"), call.text("q"), call.time("since"), call.positionCursor(), limit + 1});
    const bool hasMore = entries.size() > limit;
    entries.resize(std::min<std::size_t>(entries.size(), limit));
    Json items = Json::array();
    for (const db::AuditEntry& entry : entries) {
        items.push_back({{"id", std::to_string(entry.position)},
                         {"at", formatTime(entry.at)},
                         {"actor", entry.actor},
                         {"address", entry.address},
                         {"method", entry.method},
                         {"path", entry.path},
                         {"status", entry.status ? Json(*entry.status) : Json()},
                         {"changes", entry.changes}});
    }
    return listResponse(items, hasMore ? std::optional(std::to_string(entries.back().position)) : std::nullopt);
}

}  // namespace

ApiRoutes accessRoutes() {
    return {{"GET", "/v1/me", {}, getCaller, OpenTo::Everybody},
            {"POST", "/v1/tokens", {}, addToken},
            {"GET", "/v1/tokens", {"limit", "cursor"}, listTokens, OpenTo::Admins},
            {"GET", "/v1/tokens/{name}", {}, getToken, OpenTo::Admins},
            {"DELETE", "/v1/tokens/{name}", {}, revokeToken},
            {"GET", "/v1/audit", {"actor", "q", "since", "limit", "cursor"}, listAudit}};
}

}  // namespace marktbote::admin
