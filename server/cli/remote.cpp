#include "server/cli/remote.h"

#include "base/address.h"
#include "base/text.h"
#include "base/toml_reader.h"

namespace marktbote::cli {
namespace {

std::string checkedGatewayUrl(std::string text) {
    if (!isHttpUrl(text) || text.find_first_of("?#@") != std::string::npos) {
        // What was typed may hold a token, as the console's link does, so it is not repeated.
        throw UsageError(say("remote.bad-url"));
    }
    const Url url = parseUrl(text).value();
    if (url.scheme == "http" && !isLoopback(url.host)) {
        throw UsageError(say("remote.needs-tls", {{"url", text}}));
    }
    text.erase(text.find_last_not_of('/') + 1);
    return text;
}

std::string readRemoteToken(const RemoteOptions& options) {
    auto file = options.tokenFile;
    const auto fromEnvironment = environmentValue("MARKTBOTE_TOKEN");
    if (!file && !fromEnvironment) {
        file = environmentValue("MARKTBOTE_TOKEN_FILE");
    }
    if (!file && !fromEnvironment) {
        throw UsageError(say("remote.no-token"));
    }
    std::string token(trim(file ? readSecretFile(*file) : fromEnvironment.value()));
    if (token.empty() || std::ranges::any_of(token, isControl)) {
        throw UsageError(say("remote.not-a-token", {{"source", file.value_or("MARKTBOTE_TOKEN")}}));
    }
    return token;
}

}  // namespace

std::optional<Remote> chooseRemote(const Command& command, const RemoteOptions& options, bool hasDirectoryOption) {
    if (options.url && command.reach == Reach::Files) {
        throw UsageError(say("remote.needs-no-gateway", {{"command", command.name}}));
    }
    const bool followsVariable = !hasDirectoryOption && command.reach != Reach::Files;
    const auto url = options.url || !followsVariable ? options.url : environmentValue("MARKTBOTE_URL");
    if (!url) {
        if (options.tokenFile || options.caFile) {
            throw UsageError(say("remote.options-without-url", {{"command", command.name}}));
        }
        return std::nullopt;
    }
    if (command.reach == Reach::Directory) {
        throw UsageError(options.url ? say("remote.needs-directory", {{"command", command.name}})
                                     : say("remote.variable-in-the-way", {{"command", command.name}}));
    }
    if (hasDirectoryOption || (!options.url && environmentValue("MARKTBOTE_DIR"))) {
        throw UsageError(hasDirectoryOption ? say("remote.both-options") : say("remote.both-variables"));
    }
    Remote remote{.url = checkedGatewayUrl(*url)};
    remote.token = readRemoteToken(options);
    remote.caFile = options.caFile ? options.caFile : environmentValue("MARKTBOTE_CA_FILE");
    return remote;
}

}  // namespace marktbote::cli
