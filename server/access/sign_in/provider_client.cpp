#include "server/access/sign_in/provider_client.h"

#include <nlohmann/json.hpp>

#include "base/base64.h"
#include "base/text.h"
#include "crypto/jose/jwt.h"
#include "server/access/sign_in/refusal.h"

namespace marktbote::signin {
namespace {

/// The market's trust anchors do not count: whoever may add one must not get a say in who signs in.
TrustStore trustForProvider(const OidcConfig& oidc) {
    try {
        return TrustStore::ofFileOrSystem(oidc.caFile);
    } catch (const Error& failure) {
        throw BadInput(sayAll({verbatim("oidc.ca_file"), failure.phrase()}, ": "));
    }
}

[[noreturn]] void throwProviderAway(const std::string& url, const Phrase& reason) {
    throw Refused(Refused::Kind::ProviderAway, say("sign-in.provider-away", {{"url", url}, {"reason", reason}}));
}

/// The body is not quoted, since it may repeat what was sent.
std::string bodyIfGood(const std::string& url, const http::Response& response) {
    if (response.status != 200) {
        throwProviderAway(url, say("http.unexpected-status",
                                   {{"status", response.status}, {"reason", http::reasonPhrase(response.status)}}));
    }
    return response.body.text();
}

}  // namespace

std::string encodeForm(const Form& form) {
    std::vector<std::string> pairs;
    for (const auto& [name, value] : form) {
        pairs.push_back(name + "=" + percentEncode(value));
    }
    return join(pairs, "&");
}

Json readAnswerOf(const std::string& url, std::string_view text) {
    try {
        Json document = parseJson(text);
        if (document.is_object()) {
            return document;
        }
    } catch (const BadInput&) {
        // The parser's words could quote a token.
    }
    throwProviderAway(url, say("sign-in.answer-not-json"));
}

ProviderClient::ProviderClient(const Config& config, const SpoolSpace& space)
    : oidc_(config.oidc.value()), trust_(trustForProvider(oidc_)), client_(config.proxy, space) {}

Json ProviderClient::fetchDocument(const std::string& url) {
    // A proxy's copy may lack a new key, or still have a withdrawn one.
    return readAnswerOf(url, bodyIfGood(url, send(url, {{"Cache-Control", "no-cache"}})));
}

std::string ProviderClient::callWithToken(const std::string& url, const std::string& accessToken,
                                          const std::string& json) {
    const Places::Taken place(calls_);
    if (!place) {
        throwProviderAway(url, say("sign-in.too-many-calls"));
    }
    mime::Headers headers{{"Authorization", "Bearer " + accessToken}};
    if (!json.empty()) {
        headers.add("Content-Type", "application/json");
    }
    return bodyIfGood(url, send(url, headers, json));
}

Json ProviderClient::requestTokens(const std::string& url, Form form, bool putsSecretInForm) {
    const Places::Taken place(calls_);
    if (!place) {
        throwProviderAway(url, say("sign-in.too-many-calls"));
    }
    mime::Headers headers{{"Content-Type", "application/x-www-form-urlencoded"}};
    if (oidc_.clientSecret && !putsSecretInForm) {
        // RFC 6749 2.3.1.
        const std::string login = percentEncode(oidc_.clientId) + ":" + percentEncode(*oidc_.clientSecret);
        headers.add("Authorization", "Basic " + encodeBase64(login));
    } else {
        form.emplace_back("client_id", oidc_.clientId);
        if (oidc_.clientSecret) {
            form.emplace_back("client_secret", *oidc_.clientSecret);
        }
    }
    const http::Response response = send(url, headers, encodeForm(form));
    if (response.status != 400 && response.status != 401 && response.status != 403) {
        return readAnswerOf(url, bodyIfGood(url, response));
    }
    // Only the code is passed on, since a description may repeat what was sent.
    const std::string error = jose::textAt(Json::parse(response.body.head(4096), nullptr, false), "error");
    const std::string shown = inQuotes(error.empty() ? std::to_string(response.status) : error);
    const bool blamesClient = error == "invalid_client" || error == "unauthorized_client" || response.status == 401;
    throw Refused(blamesClient ? say("sign-in.client-refused", {{"error", shown}})
                               : say("sign-in.tokens-refused", {{"error", shown}}));
}

http::Response ProviderClient::send(const std::string& url, mime::Headers headers, std::string body) {
    headers.add("Accept", "application/json");
    const Deadline end = deadlineIn(oidc_.timeout);
    const auto isOver = [&] {
        if (hasPassed(end)) {
            throw http::NoAnswer(net::Stage::Exchange,
                                 say("http.download-too-slow", {{"milliseconds", oidc_.timeout.count()}}));
        }
        return isAbandoned_.load();
    };
    const char* method = body.empty() ? "GET" : "POST";
    try {
        return client_.send({.method = method,
                             .url = url,
                             .headers = std::move(headers),
                             .body = Bytes(std::move(body)),
                             .trust = trust_,
                             // A code works once, so its request cannot be repeated if a kept connection is dead.
                             .usesOwnConnection = true,
                             .timeout = oidc_.timeout,
                             .abandoned = isOver});
    } catch (const http::NoAnswer& failure) {
        throwProviderAway(url, failure.phrase());
    }
}

}  // namespace marktbote::signin
