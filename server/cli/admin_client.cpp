#include "server/cli/admin_client.h"

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/text.h"
#include "config/service_environment.h"
#include "crypto/pki/import.h"
#include "server/cli/access/pending_change.h"

namespace marktbote::cli {
namespace {

std::string urlOf(const Config& config) {
    if (!config.listen.admin) {
        throw Error(say("cli.no-admin-api", {{"file", configFileName}}));
    }
    HostAndPort address{config.listen.admin->host, config.listen.admin->port};
    if (address.host == "0.0.0.0" || address.host == "::") {
        address.host = "127.0.0.1";
    }
    return (config.adminTls ? "https://" : "http://") + address.text();
}

/// Trusts the gateway's own certificate and nothing else, so that certificate's names and CA do not matter.
TrustStore trustOf(const Config& config) {
    if (!config.adminTls) {
        return TrustStore::of({});
    }
    return TrustStore::of({readCertificateWithChain(readSmallFile(config.adminTls->certificate)).certificate});
}

/// Empty if the field is null or absent.
std::string textOrNothing(const Json& object, const std::string& key) {
    const Json value = object.value(key, Json());
    return value.is_string() ? value.get<std::string>() : "";
}

}  // namespace

std::string withQuery(const std::string& path, const Query& query) {
    std::vector<std::string> pairs;
    for (const auto& [name, value] : query) {
        if (!value.empty()) {
            pairs.push_back(name + "=" + percentEncode(value));
        }
    }
    return pairs.empty() ? path : path + "?" + join(pairs, "&");
}

AdminClient::Target AdminClient::targetOf(const std::filesystem::path& directory) {
    const Config config = loadConfig(directory, Secrets::Skip);
    return {urlOf(config), loadAdminToken(config), trustOf(config), config.directory};
}

AdminClient::Target AdminClient::targetOf(const Remote& remote) {
    return {remote.url, remote.token, TrustStore::ofFileOrSystem(remote.caFile)};
}

AdminClient::AdminClient(const Invocation& invocation)
    : AdminClient(invocation.remote ? targetOf(*invocation.remote) : targetOf(invocation.directory),
                  invocation.wording) {}

AdminClient::AdminClient(const std::filesystem::path& directory, Wording wording)
    : AdminClient(targetOf(directory), wording) {}

AdminClient::AdminClient(Target target, Wording wording)
    : target_(std::move(target)), wording_(wording), space_(temporarySpoolSpace()), client_(std::nullopt, space_) {}

http::Response AdminClient::call(const std::string& method, const std::string& path, Bytes body,
                                 mime::Headers headers) {
    headers.add({{"Authorization", "Bearer " + target_.token}, {"Content-Type", "application/octet-stream"}});
    if (wording_.isRemedyApart) {
        headers.add("Accept-Language", std::string(nameOf(wording_.language)));
    }
    http::Response response;
    try {
        response = client_.send({.method = method,
                                 .url = url() + path,
                                 .headers = std::move(headers),
                                 .body = std::move(body),
                                 .trust = target_.trust,
                                 .checksHostName = !target_.directory,
                                 .timeout = std::chrono::minutes(15),
                                 .responseLimit = UINT64_MAX});
    } catch (const http::NoAnswer& failure) {
        throw Unavailable(target_.directory ? say("cli.gateway-silent", {{"url", url()}, {"reason", phraseOf(failure)}})
                                            : say("remote.no-answer", {{"url", url()}, {"reason", phraseOf(failure)}}));
    }
    if (response.status == 202 && response.headers.find("Location").value_or("").starts_with("/v1/changes/")) {
        throw ChangePending(response.body.text());
    }
    if (response.status / 100 == 2) {
        return response;
    }
    if (response.headers.find("Content-Type") != "application/problem+json") {
        throw Error(say("cli.not-a-gateway", {{"url", url()}, {"status", response.status}}));
    }
    // The gateway may have its token from there, while the directory still has the one that `init` wrote.
    const auto unreadable =
        response.status == 401 && target_.directory ? findUnreadableEnvironment(*target_.directory) : std::nullopt;
    const Phrase explanation = readExplanation(jsonOf(response));
    throw ApiFailure(response.status, unreadable ? sayAll({explanation, *unreadable}) : explanation,
                     response.body.text());
}

Json AdminClient::get(const std::string& path) {
    return jsonOf(call("GET", path));
}

Json AdminClient::find(const std::string& path) {
    return findVersioned(path).document;
}

Versioned AdminClient::findVersioned(const std::string& path) {
    try {
        const http::Response response = call("GET", path);
        return {jsonOf(response), ifUnchangedSince(response)};
    } catch (const ApiFailure& failure) {
        if (failure.status() != 404) {
            throw;
        }
        return {nullptr, {{"If-None-Match", "*"}}};
    }
}

Json AdminClient::post(const std::string& path, Bytes body, mime::Headers headers) {
    return jsonOf(call("POST", path, std::move(body), std::move(headers)));
}

Json AdminClient::put(const std::string& path, const Json& document, mime::Headers headers) {
    return jsonOf(call("PUT", path, Bytes(toText(document)), std::move(headers)));
}

Json AdminClient::list(const std::string& path, const Query& query, std::size_t limit) {
    constexpr std::size_t largestPage = 1000;
    Json items = Json::array();
    std::string cursor;
    do {
        Query paged = query;
        paged.emplace_back("limit", std::to_string(std::min(largestPage, limit - items.size())));
        paged.emplace_back("cursor", cursor);
        const Json page = get(withQuery(path, paged));
        items.insert(items.end(), page.at("items").begin(), page.at("items").end());
        cursor = page.at("next").is_null() ? "" : page.at("next").get<std::string>();
    } while (!cursor.empty() && items.size() < limit);
    return items;
}

Json jsonOf(const http::Response& response) {
    return response.body.empty() ? Json() : parseJson(response.body.text());
}

mime::Headers ifUnchangedSince(const http::Response& response) {
    mime::Headers headers;
    if (const auto tag = response.headers.find("ETag")) {
        headers.add("If-Match", *tag);
    }
    return headers;
}

bool hasRemedyApart(const Json& explained) {
    return !textOrNothing(explained, "detail").ends_with(textOrNothing(explained, "remedy"));
}

Phrase readExplanation(const Json& explained) {
    return withRemedy(verbatim(textOrNothing(explained, "detail")),
                      hasRemedyApart(explained) ? verbatim(textOrNothing(explained, "remedy")) : Phrase());
}

SpoolSpace temporarySpoolSpace() {
    // Generous, because it is the user's own file. The limit that counts is the gateway's.
    return {.directory = std::filesystem::temp_directory_path(), .payloadLimit = std::uint64_t{64} << 30U};
}

}  // namespace marktbote::cli
