#include "config/oidc_config.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/address.h"
#include "base/text.h"
#include "base/toml_reader.h"
#include "config/mp_id_list.h"

namespace marktbote {
namespace {

std::string grantKey(std::size_t index, std::string_view key) {
    return fmt::format("oidc.grants[{}].{}", index, key);
}

Grant readGrant(TomlReader& toml, std::size_t index) {
    Grant grant{.value = toml.text(grantKey(index, "value")).value_or("")};
    const std::string role = toml.text(grantKey(index, "role")).value_or("viewer");
    if (parseName<AccessRole>(role).value_or(AccessRole::Backend) == AccessRole::Backend) {
        toml.fail(grantKey(index, "role"), say("config.not-choice", {{"choices", "admin, operator, viewer"}}));
    }
    grant.role = *parseName<AccessRole>(role);
    const std::string identitiesKey = grantKey(index, "identities");
    grant.identities = readMpIds(toml, identitiesKey);
    if (toml.has(identitiesKey) && grant.role == AccessRole::Admin) {
        toml.fail(identitiesKey, say("config.admin-has-all-identities"));
    }
    if (toml.has(identitiesKey) && grant.identities.empty()) {
        toml.fail(identitiesKey, say("config.empty-identities"));
    }
    return grant;
}

std::optional<std::string> readProtectedUrl(TomlReader& toml, const std::string& key) {
    auto url = toml.text(key);
    if (url && (!isProtectedUrl(*url) || url->find_first_of("?#") != std::string::npos)) {
        toml.fail(key, say("config.not-protected-url"));
    }
    return url;
}

std::optional<std::string> withoutLastSlash(std::optional<std::string> url) {
    while (url && url->ends_with('/')) {
        url->pop_back();
    }
    return url;
}

/// A list of words, or one word alone. `usual` is for a key that is absent.
std::vector<std::string> readWords(TomlReader& toml, const std::string& key, const std::vector<std::string>& usual) {
    std::vector<std::string> given = toml.isText(key) ? std::vector{*toml.text(key)} : toml.texts(key);
    for (const std::string& word : given) {
        if (word.empty()) {
            toml.fail(key, say("config.empty-word"));
        }
    }
    return toml.has(key) ? given : usual;
}

std::optional<char> readSeparator(TomlReader& toml) {
    const std::string key = "oidc.claim_separator";
    const auto written = toml.text(key);
    if (!written) {
        return std::nullopt;
    }
    if (written->size() > 1) {
        toml.fail(key, say("config.not-one-character"));
    }
    // The reader has trimmed a space away.
    return written->empty() ? ' ' : written->front();
}

std::vector<std::string> readScopes(TomlReader& toml, const std::vector<std::string>& usual) {
    std::vector<std::string> scopes = split(join(readWords(toml, "oidc.scopes", usual), " "), ' ');
    std::erase(scopes, "");
    std::erase(scopes, "openid");
    scopes.insert(scopes.begin(), "openid");
    return scopes;
}

}  // namespace

std::optional<OidcConfig> readOidcConfig(TomlReader& toml) {
    OidcConfig oidc;
    oidc.issuer = readProtectedUrl(toml, "oidc.issuer").value_or("");
    oidc.clientId = toml.text("oidc.client_id").value_or("");
    oidc.clientSecret = toml.secret("oidc.client_secret", "MARKTBOTE_OIDC_CLIENT_SECRET");
    oidc.claim = toml.text("oidc.claim").value_or(oidc.claim);
    oidc.claimSeparator = readSeparator(toml);
    if (toml.has("oidc.grants") && !toml.hasTables("oidc.grants")) {
        toml.fail("oidc.grants", say("config.not-grants"));
    }
    const std::size_t grants = toml.countTables("oidc.grants");
    for (std::size_t index = 0; index < grants; ++index) {
        oidc.grants.push_back(readGrant(toml, index));
    }
    // The second is the name that Entra ID gives an application's API.
    oidc.audiences = readWords(toml, "oidc.audience", {oidc.clientId, "api://" + oidc.clientId});
    oidc.clients = readWords(toml, "oidc.clients", {});
    oidc.clients.push_back(oidc.clientId);
    oidc.scopes = readScopes(toml, oidc.scopes);
    oidc.publicUrl = withoutLastSlash(readProtectedUrl(toml, "oidc.public_url"));
    oidc.nameClaim = toml.text("oidc.name_claim");
    oidc.personClaim = toml.text("oidc.person_claim");
    oidc.caFile = toml.path("oidc.ca_file");
    oidc.timeout = toml.duration("oidc.timeout").value_or(oidc.timeout);
    oidc.sessionLifetime = toml.duration("oidc.session_lifetime").value_or(oidc.sessionLifetime);
    oidc.sessionIdle = toml.duration("oidc.session_idle").value_or(std::min(oidc.sessionIdle, oidc.sessionLifetime));
    oidc.tenants = readWords(toml, "oidc.tenants", {});
    oidc.graphUrl = withoutLastSlash(readProtectedUrl(toml, "oidc.graph_url"));
    return toml.has("oidc") ? std::optional(oidc) : std::nullopt;
}

void checkOidcConfig(const TomlReader& toml, const OidcConfig& oidc) {
    const auto require = [&](const std::string& key, bool isThere) {
        if (!isThere) {
            toml.fail(key, say("config.needed"));
        }
    };
    require("oidc.issuer", !oidc.issuer.empty());
    require("oidc.client_id", !oidc.clientId.empty());
    require("oidc.claim", !oidc.claim.empty());
    require("oidc.name_claim", oidc.nameClaim != "");
    require("oidc.person_claim", oidc.personClaim != "");
    if (oidc.grants.empty()) {
        toml.fail("oidc.grants", say("config.not-grants"));
    }
    for (std::size_t index = 0; index < oidc.grants.size(); ++index) {
        require(grantKey(index, "value"), !oidc.grants[index].value.empty());
        require(grantKey(index, "role"), toml.has(grantKey(index, "role")));
    }
    if (oidc.issuer.find("/.well-known/") != std::string::npos) {
        toml.fail("oidc.issuer", say("config.issuer-is-document"));
    }
    if (oidc.clientSecret && (oidc.clientSecret->empty() || std::ranges::any_of(*oidc.clientSecret, isControl))) {
        toml.fail(toml.has("oidc.client_secret_file") ? "oidc.client_secret_file" : "oidc.client_secret",
                  say("config.not-one-line"));
    }
    if (oidc.sessionIdle > oidc.sessionLifetime) {
        toml.fail("oidc.session_idle", say("config.idle-past-lifetime"));
    }
}

bool isProtectedUrl(std::string_view url) {
    const auto parts = parseUrl(url);
    return parts && withoutCredentials(url) == url &&
           (parts->scheme == "https" || (parts->scheme == "http" && isLoopback(parts->host)));
}

}  // namespace marktbote
