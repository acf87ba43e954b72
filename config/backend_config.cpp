#include "config/backend_config.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

#include "base/text.h"
#include "base/toml_reader.h"
#include "config/config.h"
#include "config/mp_id_list.h"
#include "market/backend_rule.h"

namespace marktbote {
namespace {

using Folder = std::filesystem::path;

/// The name goes into keys, URLs and the name of an environment variable.
bool isBackendName(std::string_view name) {
    constexpr std::size_t longest = 40;
    const auto fits = [](char c) {
        return isDigit(c) || (c >= 'a' && c <= 'z') || c == '-' || c == '_';
    };
    return !name.empty() && name.size() <= longest && isAlphanumeric(name.front()) && std::ranges::all_of(name, fits) &&
           name != defaultBackend;
}

std::string secretVariableOf(const std::string& backend) {
    return fmt::format("MARKTBOTE_BACKEND_{}_SECRET", toUpper(replaceAll(backend, "-", "_")));
}

/// "folders.inbox", or "backends.edm.inbox".
std::string folderKeyOf(const BackendConfig& backend, std::string_view key) {
    return backend.name.empty() ? fmt::format("folders.{}", key) : fmt::format("backends.{}.{}", backend.name, key);
}

/// What [folders] and a backend's section have in common. `usual` has the times, and gets those that are set here.
void readFoldersOf(TomlReader& toml, BackendConfig& backend, OutboxConfig& usual) {
    const auto outbox = toml.path(folderKeyOf(backend, "outbox"));
    const auto errors = toml.path(folderKeyOf(backend, "error"));
    usual.settle = toml.duration(folderKeyOf(backend, "settle")).value_or(usual.settle);
    usual.giveUp = toml.duration(folderKeyOf(backend, "give_up")).value_or(usual.giveUp);
    if (outbox) {
        backend.outbox = OutboxConfig{*outbox, errors.value_or(*outbox / "error"), usual.settle, usual.giveUp};
    }
    backend.inbox = toml.path(folderKeyOf(backend, "inbox"));
    backend.idInInboxNames = toml.flag(folderKeyOf(backend, "id_in_name")).value_or(backend.idInInboxNames);
    backend.statusFolder = toml.path(folderKeyOf(backend, "status"));
}

std::optional<WebhookConfig> readWebhook(TomlReader& toml, const std::string& key, const std::string& secret) {
    const auto url = toml.text(key);
    return url ? std::optional(WebhookConfig{*url, secret}) : std::nullopt;
}

std::optional<std::vector<std::string>> readIdentitiesOf(TomlReader& toml, const std::string& key) {
    const std::vector<std::string> identities = readMpIds(toml, key);
    return toml.has(key) ? std::optional(identities) : std::nullopt;
}

BackendConfig readNamedBackend(TomlReader& toml, const std::string& name, OutboxConfig usual, bool idInInboxNames) {
    const std::string section = "backends." + name;
    if (!isBackendName(name)) {
        toml.fail(section, say("config.bad-backend-name", {{"reserved", defaultBackend}}));
    }
    BackendConfig backend{.name = name, .idInInboxNames = idInInboxNames};
    backend.identities = readIdentitiesOf(toml, section + ".identities");
    readFoldersOf(toml, backend, usual);
    const std::string secret = toml.secret(section + ".secret", secretVariableOf(name).c_str()).value_or("");
    backend.webhook = readWebhook(toml, section + ".webhook", secret);
    backend.statusWebhook = readWebhook(toml, section + ".status_webhook", secret);
    backend.alertAfter = toml.duration(section + ".alert_after");
    if (backend.inbox && backend.webhook) {
        toml.fail(section + ".webhook", say("config.one-or-other", {{"other", "inbox"}}));
    }
    if (backend.statusFolder && backend.statusWebhook) {
        toml.fail(section + ".status_webhook", say("config.one-or-other", {{"other", "status"}}));
    }
    return backend;
}

void checkWebhook(const TomlReader& toml, const std::string& key, const std::optional<WebhookConfig>& webhook,
                  const Phrase& needsSecret) {
    if (webhook && !isHttpUrl(webhook->url)) {
        toml.fail(key, say("config.not-http-url"));
    }
    if (webhook && webhook->secret.size() < shortestSecret) {
        toml.fail(key, needsSecret);
    }
}

/// Also where one is a link to the other.
bool isSameFolder(const Folder& one, const std::optional<Folder>& other) {
    std::error_code absent;
    return other && (one == *other || std::filesystem::equivalent(one, *other, absent));
}

/// Whatever lies in an outbox is sent in its backend's name, and whatever lies in an inbox passes for a partner's file.
void checkFoldersApart(const TomlReader& toml, const BackendConfig& backend, const BackendConfig& other) {
    const auto refuseIfSame = [&](std::string_view key, const Folder& folder, std::string_view otherKey,
                                  const std::optional<Folder>& otherFolder) {
        if (isSameFolder(folder, otherFolder)) {
            toml.fail(folderKeyOf(backend, key),
                      say("config.folder-shared", {{"other", folderKeyOf(other, otherKey)}}));
        }
    };
    // Two systems that take from one folder would take each other's files.
    if (backend.inbox && &backend != &other) {
        refuseIfSame("inbox", *backend.inbox, "inbox", other.inbox);
    }
    if (backend.statusFolder && &backend != &other) {
        refuseIfSame("status", *backend.statusFolder, "status", other.statusFolder);
    }
    if (backend.outbox && other.outbox && &backend != &other) {
        refuseIfSame("outbox", backend.outbox->folder, "outbox", other.outbox->folder);
        refuseIfSame("outbox", backend.outbox->folder, "error", other.outbox->errorFolder);
    }
    if (backend.outbox) {
        refuseIfSame("outbox", backend.outbox->folder, "inbox", other.inbox);
        refuseIfSame("outbox", backend.outbox->folder, "status", other.statusFolder);
        refuseIfSame("error", backend.outbox->errorFolder, "inbox", other.inbox);
    }
    if (backend.statusFolder) {
        refuseIfSame("status", *backend.statusFolder, "inbox", other.inbox);
    }
}

void checkOwnOutbox(const TomlReader& toml, const BackendConfig& backend, const Folder& directory) {
    if (!backend.outbox) {
        return;
    }
    const OutboxConfig& outbox = *backend.outbox;
    if (isSameFolder(outbox.errorFolder, backend.inbox)) {
        toml.fail(folderKeyOf(backend, "error"), say("config.error-folder-is-inbox"));
    }
    if (isSameFolder(outbox.folder, backend.inbox) || isSameFolder(outbox.folder, outbox.errorFolder) ||
        isSameFolder(outbox.folder, directory)) {
        toml.fail(folderKeyOf(backend, "outbox"), say("config.outbox-shared"));
    }
}

}  // namespace

bool BackendConfig::sendsFor(const std::string& identity) const {
    return !identities || std::ranges::count(*identities, identity) > 0;
}

Handover BackendConfig::way() const {
    if (inbox) {
        return Handover::Folder;
    }
    return webhook ? Handover::Webhook : Handover::Api;
}

std::vector<std::filesystem::path> BackendConfig::folders() const {
    std::vector<Folder> all;
    for (const auto& folder : {inbox, outbox ? std::optional(outbox->folder) : std::nullopt, statusFolder}) {
        if (folder) {
            all.push_back(*folder);
        }
    }
    return all;
}

void readBackends(TomlReader& toml, Config& config) {
    BackendConfig& unnamed = config.unnamedBackend;
    OutboxConfig usual;
    readFoldersOf(toml, unnamed, usual);
    const std::string secret = toml.secret("webhook.secret", "MARKTBOTE_WEBHOOK_SECRET").value_or("");
    unnamed.webhook = readWebhook(toml, "webhook.url", secret);
    for (const std::string& name : toml.subsections("backends")) {
        config.backends[name] = readNamedBackend(toml, name, usual, unnamed.idInInboxNames);
    }
    config.eventLifetime = toml.duration("events.keep").value_or(config.eventLifetime);
}

void checkWebhooks(const TomlReader& toml, const Config& config) {
    checkWebhook(toml, "webhook.url", config.unnamedBackend.webhook,
                 say("config.webhook-needs-secret", {{"length", shortestSecret}}));
    for (const auto& [name, backend] : config.backends) {
        const Phrase needsSecret =
            say("config.backend-needs-secret", {{"length", shortestSecret}, {"variable", secretVariableOf(name)}});
        checkWebhook(toml, folderKeyOf(backend, "webhook"), backend.webhook, needsSecret);
        checkWebhook(toml, folderKeyOf(backend, "status_webhook"), backend.statusWebhook, needsSecret);
    }
}

void checkBackendFolders(const TomlReader& toml, const Config& config) {
    for (const BackendConfig* backend : config.allBackends()) {
        checkOwnOutbox(toml, *backend, config.directory);
        for (const BackendConfig* other : config.allBackends()) {
            checkFoldersApart(toml, *backend, *other);
        }
    }
}

}  // namespace marktbote
