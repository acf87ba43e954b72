#include "config/mail_config.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "base/text.h"
#include "base/toml_reader.h"

namespace marktbote {
namespace {

/// Where one server's settings stand.
struct Section {
    std::string name;
    std::string urlKey;
    std::string variablePrefix;
    /// Without the "s" of implicit TLS.
    std::string scheme;

    std::string key(std::string_view word) const { return fmt::format("{}.{}", name, word); }
};

Section relaySection() {
    return {"mail", "relay", "MARKTBOTE_MAIL_", "smtp"};
}

Section mailboxSection(std::size_t index) {
    return {fmt::format("mailbox[{}]", index), "url", fmt::format("MARKTBOTE_MAILBOX_{}_", index + 1), "imap"};
}

MailServerConfig readServer(TomlReader& toml, const Section& section) {
    const auto text = [&](std::string_view word) {
        return toml.text(section.key(word)).value_or("");
    };
    const auto secret = [&](std::string_view word, std::string_view variable) {
        const std::string name = section.variablePrefix + std::string(variable);
        return toml.secret(section.key(word), name.c_str()).value_or("");
    };
    MailServerConfig server{
        .url = text(section.urlKey), .username = text("username"), .password = secret("password", "PASSWORD")};
    const Url url = parseUrl(server.url).value_or(Url{});
    const bool mayBePlain = isLoopback(url.host) && url.scheme == section.scheme;
    server.requiresTls = toml.flag(section.key("require_tls")).value_or(!mayBePlain);
    if (!server.requiresTls && !mayBePlain) {
        toml.fail(section.key("require_tls"), say("config.tls-required", {{"scheme", section.scheme}}));
    }
    const OauthConfig oauth{text("oauth_token_url"), text("oauth_client_id"),
                            secret("oauth_client_secret", "OAUTH_CLIENT_SECRET"), text("oauth_scope")};
    if (!oauth.tokenUrl.empty() || !oauth.clientId.empty()) {
        server.oauth = oauth;
    }
    return server;
}

MailboxConfig readMailbox(TomlReader& toml, const Section& section) {
    MailboxConfig mailbox{.server = readServer(toml, section)};
    mailbox.folder = toml.text(section.key("folder")).value_or(mailbox.folder);
    mailbox.after = toml.choice<AfterFetch>(section.key("after")).value_or(mailbox.after);
    mailbox.moveTo = toml.text(section.key("move_to")).value_or(mailbox.moveTo);
    mailbox.interval = toml.duration(section.key("interval")).value_or(mailbox.interval);
    return mailbox;
}

void checkOauth(const TomlReader& toml, const Section& section, const OauthConfig& oauth) {
    const Url url = parseUrl(oauth.tokenUrl).value_or(Url{});
    if (url.scheme != "https" && !(url.scheme == "http" && isLoopback(url.host))) {
        toml.fail(section.key("oauth_token_url"), say("config.not-https-url"));
    }
    if (oauth.clientId.empty() || oauth.clientSecret.empty()) {
        toml.fail(section.key("oauth_token_url"), say("config.oauth-incomplete"));
    }
}

void checkServer(const TomlReader& toml, const Section& section, const MailServerConfig& server) {
    const Url url = parseUrl(server.url).value_or(Url{});
    const bool isBare = withoutCredentials(server.url) == server.url && url.path.size() <= 1;
    if ((url.scheme != section.scheme && url.scheme != section.scheme + "s") || !isBare) {
        toml.fail(section.key(section.urlKey), say("config.not-mail-server", {{"scheme", section.scheme}}));
    }
    if (server.oauth) {
        checkOauth(toml, section, *server.oauth);
    }
    const int secrets = (server.password.empty() ? 0 : 1) + (server.oauth ? 1 : 0);
    if (server.username.empty() && (secrets > 0 || section.scheme == "imap")) {
        toml.fail(section.key(section.urlKey), say("config.no-username"));
    }
    if (!server.username.empty() && secrets != 1) {
        toml.fail(section.key("username"), say("config.no-single-login"));
    }
}

}  // namespace

std::string MailboxConfig::name() const {
    const Url url = parseUrl(server.url).value_or(Url{});
    return fmt::format("{} of {} on {}", folder, toLower(server.username), toLower(url.host));
}

Phrase MailboxConfig::sayName() const {
    const Url url = parseUrl(server.url).value_or(Url{});
    return say("config.mailbox-name",
               {{"folder", folder}, {"username", toLower(server.username)}, {"host", toLower(url.host)}});
}

MailConfig readMailConfig(TomlReader& toml) {
    MailConfig mail;
    if (MailServerConfig relay = readServer(toml, relaySection()); toml.has("mail.relay") || !relay.username.empty()) {
        mail.relay = std::move(relay);
    }
    mail.relayConnections = toml.count("mail.connections").value_or(mail.relayConnections);
    const std::size_t count = toml.countTables("mailbox");
    for (std::size_t index = 0; index < count; ++index) {
        mail.mailboxes.push_back(readMailbox(toml, mailboxSection(index)));
    }
    return mail;
}

void checkMailConfig(const TomlReader& toml, const MailConfig& mail) {
    if (mail.relay) {
        checkServer(toml, relaySection(), *mail.relay);
    }
    std::set<std::string> names;
    for (std::size_t index = 0; index < mail.mailboxes.size(); ++index) {
        const MailboxConfig& mailbox = mail.mailboxes[index];
        const Section section = mailboxSection(index);
        checkServer(toml, section, mailbox.server);
        if (mailbox.folder.empty() || mailbox.moveTo.empty() || equalsIgnoringCase(mailbox.folder, mailbox.moveTo) ||
            std::ranges::any_of(mailbox.folder + mailbox.moveTo, isControl)) {
            toml.fail(section.key("move_to"), say("config.same-mail-folder"));
        }
        if (!names.insert(mailbox.name()).second) {
            toml.fail(section.key("url"), say("config.mailbox-twice"));
        }
    }
}

}  // namespace marktbote
