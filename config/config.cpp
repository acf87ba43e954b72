#include "config/config.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/files.h"
#include "base/spool.h"
#include "base/text.h"
#include "base/toml_reader.h"
#include "market/backend_rule.h"
#include "market/party_rules.h"

namespace marktbote {
namespace {

namespace fs = std::filesystem;

template <typename Value>
void assignIfSet(Value& setting, std::optional<Value> value) {
    if (value) {
        setting = std::move(*value);
    }
}

void readPlainSettings(TomlReader& toml, Config& config) {
    assignIfSet(config.mode, toml.choice<Mode>("mode"));
    assignIfSet(config.hostname, toml.text("hostname"));
    const auto language = toml.choice<Language>("language");
    assignIfSet(config.language, language);
    config.isLanguageSet = language.has_value();
    assignIfSet(config.logLevel, toml.choice<LogLevel>("log.level"));
    assignIfSet(config.logFormat, toml.choice<LogFormat>("log.format"));
    assignIfSet(config.answers.redispatch, toml.duration("acknowledgements.redispatch"));
    assignIfSet(config.answers.gas, toml.duration("acknowledgements.gas"));
    config.retention = {toml.duration("retention.messages"), toml.duration("retention.rejected")};

    config.database.url = toml.secret("database.url", "MARKTBOTE_DATABASE_URL");
    assignIfSet(config.database.poolSize, toml.count("database.pool_size"));
    assignIfSet(config.database.timeout, toml.duration("database.timeout"));

    config.listen = readListenConfig(toml);
    assignIfSet(config.admitsAs4Strangers, toml.flag("as4.admit_strangers"));

    assignIfSet(config.sending.parallel, toml.count("sending.parallel"));
    assignIfSet(config.sending.parallelPerPartner, toml.count("sending.parallel_per_partner"));
    assignIfSet(config.sending.timeout, toml.duration("sending.timeout"));
    assignIfSet(config.sending.longestPause, toml.duration("sending.longest_pause"));
    assignIfSet(config.sending.lease, toml.duration("sending.lease"));
    for (const Domain domain : allDomains) {
        assignIfSet(config.lifetimes.at(domain), toml.duration(fmt::format("lifetimes.{}", nameOf(domain))));
    }
}

void readLimits(TomlReader& toml, LimitsConfig& limits) {
    assignIfSet(limits.messageSize, toml.size("limits.message_size"));
    limits.inflatedSize = toml.size("limits.inflated_size");
    assignIfSet(limits.headerSize, toml.size("limits.header_size"));
    if (limits.headerSize > SpoolSpace::highestHeaderLimit) {
        toml.fail("limits.header_size", say("config.header-size-too-large"));
    }
    assignIfSet(limits.nesting.mime, toml.count("limits.mime_depth"));
    assignIfSet(limits.nesting.ber, toml.count("limits.ber_depth"));
    assignIfSet(limits.nesting.xml, toml.count("limits.xml_depth"));
    assignIfSet(limits.nesting.json, toml.count("limits.json_depth"));
    assignIfSet(limits.nesting.zip, toml.count("limits.zip_depth"));
    assignIfSet(limits.freeSpace, toml.size("limits.free_space"));
    assignIfSet(limits.strangerQuota, toml.size("limits.stranger_quota"));
    assignIfSet(limits.connections, toml.count("limits.connections"));
    assignIfSet(limits.connectionsPerAddress, toml.count("limits.connections_per_address"));
    assignIfSet(limits.idleTimeout, toml.duration("limits.idle_timeout"));
    assignIfSet(limits.transferTime, toml.duration("limits.transfer_time"));
    assignIfSet(limits.requestRate, toml.count("limits.request_rate"));
    assignIfSet(limits.uploadQuota, toml.size("limits.upload_quota"));
    assignIfSet(limits.uploadLifetime, toml.duration("limits.upload_lifetime"));
}

void readOptionalSections(TomlReader& toml, Config& config) {
    const auto certificate = toml.path("admin.tls_certificate");
    const auto key = toml.text("admin.tls_key");
    if (certificate || key) {
        const bool isInToken = key && key->starts_with("pkcs11:");
        config.adminTls = AdminTlsConfig{certificate.value_or(""),
                                         isInToken ? *key : toml.path("admin.tls_key").value_or("").string()};
    }
    const auto except = toml.texts("proxy.except");
    if (const auto url = toml.secret("proxy.url", "MARKTBOTE_PROXY_URL")) {
        config.proxy = ProxyConfig{*url, except};
    }
}

void readAccessSettings(TomlReader& toml, AccessConfig& access) {
    access.tokenLifetime = toml.duration("tokens.lifetime");
    assignIfSet(access.approvalLifetime, toml.duration("approval.lifetime"));
    for (const std::string& word : toml.texts("approval.required")) {
        const auto area = parseName<ApprovalArea>(word);
        if (!area) {
            toml.fail("approval.required", say("config.not-choice", {{"choices", listNames<ApprovalArea>()}}));
        }
        access.approvalRequired.insert(*area);
    }
}

void readRegistrySettings(TomlReader& toml, Config& config) {
    assignIfSet(config.crl.interval, toml.duration("crl.interval"));
    assignIfSet(config.crl.timeout, toml.duration("crl.timeout"));
    assignIfSet(config.crl.size, toml.size("crl.size"));
    if (config.crl.interval > std::chrono::days(1)) {
        toml.fail("crl.interval", say("config.crl-interval-too-long"));
    }
    assignIfSet(config.notices.needApproval, toml.flag("notices.approval"));
    config.notices.operators = toml.texts("notices.operators");
    try {
        std::ranges::for_each(config.notices.operators, checkMailAddress);
    } catch (const BadInput& failure) {
        toml.fail("notices.operators", say("config.unusable", {{"reason", phraseOf(failure)}}));
    }
    std::set<Day> holidays;
    for (const std::string& text : toml.texts("calendar.holidays")) {
        const auto day = text.find(':') == std::string::npos ? parseTime(text) : std::nullopt;
        if (!day) {
            toml.fail("calendar.holidays", say("config.not-day", {{"given", inQuotes(text)}}));
        }
        holidays.insert(std::chrono::floor<std::chrono::days>(*day));
    }
    config.calendar = Calendar(std::move(holidays));
}

void readSmPkiSettings(TomlReader& toml, Config& config) {
    SmPkiConfig& smPki = config.smPki;
    smPki.directories = toml.texts("sm_pki.directories");
    for (const std::string& url : smPki.directories) {
        if (!isLdapUrl(url) || parseUrl(url)->scheme != "ldaps" || withoutCredentials(url) != url) {
            toml.fail("sm_pki.directories",
                      say("config.not-ldaps-url", {{"given", inQuotes(withoutCredentials(url))}}));
        }
    }
    if (const auto identity = toml.text("sm_pki.identity")) {
        smPki.identity = MpId::parse(*identity);
        if (!smPki.identity) {
            toml.fail("sm_pki.identity", say("config.not-mp-id"));
        }
    }
    assignIfSet(smPki.interval, toml.duration("sm_pki.interval"));
    assignIfSet(smPki.timeout, toml.duration("sm_pki.timeout"));
    smPki.subCas = readSubCas(toml, config.listen.as4.has_value());
    config.hsm = {toml.path("hsm.module"), toml.secret("hsm.pin", "MARKTBOTE_HSM_PIN")};
}

void checkNetwork(const TomlReader& toml, const Config& config) {
    const auto fitsHostname = [](char c) {
        return isAlphanumeric(c) || c == '-' || c == '.' || c == '_';
    };
    if (config.hostname.empty() || !std::ranges::all_of(config.hostname, fitsHostname)) {
        toml.fail("hostname", say("config.not-host-name"));
    }
    if (config.database.url && config.database.url->empty()) {
        toml.fail("database.url", say("config.empty-database-url"));
    }
    if (config.adminTls && (config.adminTls->certificate.empty() || config.adminTls->key.empty())) {
        toml.fail("admin", say("config.admin-tls-incomplete"));
    }
    if (config.listen.admin && !config.adminTls && !isLoopback(config.listen.admin->host)) {
        toml.fail("listen.admin", say("config.admin-needs-tls"));
    }
    if (config.proxy && !isHttpUrl(config.proxy->url)) {
        toml.fail("proxy.url", say("config.not-proxy-url"));
    }
    if (config.database.timeout < std::chrono::seconds(1)) {
        toml.fail("database.timeout", say("config.under-a-second"));
    }
    if (config.sending.lease < std::chrono::seconds(1)) {
        toml.fail("sending.lease", say("config.under-a-second"));
    }
}

std::string loadSecret(const fs::path& file, const char* variable) {
    const auto fromEnvironment = environmentValue(variable);
    std::string secret = fromEnvironment ? *fromEnvironment : readSecretFile(file);
    if (secret.size() < shortestSecret) {
        throw BadInput(say("config.short-secret",
                           {{"source", fromEnvironment ? variable : file.string()}, {"length", shortestSecret}}));
    }
    return secret;
}

}  // namespace

const BackendConfig* Config::findBackend(const std::string& name) const {
    if (name.empty()) {
        return &unnamedBackend;
    }
    const auto found = backends.find(name);
    return found == backends.end() ? nullptr : &found->second;
}

const BackendConfig& Config::requireBackend(const std::string& name) const {
    if (const BackendConfig* backend = name.empty() ? nullptr : findBackend(storedBackendName(name))) {
        return *backend;
    }
    throw BadInput(sayNoBackend(name));
}

Phrase Config::sayNoBackend(const std::string& name) const {
    std::vector<std::string> known;
    for (const BackendConfig* backend : allBackends()) {
        known.push_back(shownBackendName(backend->name));
    }
    return say("config.no-backend", {{"name", inQuotes(name)}, {"known", join(known, ", ")}, {"file", configFileName}});
}

std::vector<const BackendConfig*> Config::allBackends() const {
    std::vector<const BackendConfig*> all{&unnamedBackend};
    for (const auto& entry : backends) {
        all.push_back(&entry.second);
    }
    return all;
}

Config loadConfig(const fs::path& directory, Secrets secrets) {
    const fs::path absolute = fs::weakly_canonical(fs::absolute(directory));
    if (!fs::exists(absolute / configFileName)) {
        throw BadInput(say("config.no-file", {{"file", configFileName}, {"directory", absolute.string()}}));
    }
    return parseConfig(readSmallFile(absolute / configFileName), absolute, secrets);
}

Config parseConfig(std::string_view text, const fs::path& directory, Secrets secrets) {
    TomlReader toml(text, directory / configFileName, secrets == Secrets::Read);
    Config config{.directory = directory};
    readPlainSettings(toml, config);
    readLimits(toml, config.limits);
    readBackends(toml, config);
    readOptionalSections(toml, config);
    readRegistrySettings(toml, config);
    readSmPkiSettings(toml, config);
    readAccessSettings(toml, config.access);
    config.oidc = readOidcConfig(toml);
    config.archive = readArchiveConfig(toml);
    config.mail = readMailConfig(toml);
    // Before the checks, because a misspelt key is the likeliest reason why one of them fails.
    toml.refuseUnknownKeys();
    checkNetwork(toml, config);
    if (config.oidc) {
        checkOidcConfig(toml, *config.oidc);
    }
    checkArchiveConfig(toml, config, secrets == Secrets::Read);
    if (secrets != Secrets::Skip) {
        checkBackendFolders(toml, config);
    }
    if (secrets == Secrets::Read) {
        checkWebhooks(toml, config);
        checkMailConfig(toml, config.mail);
    }
    return config;
}

std::string loadAdminToken(const Config& config) {
    return loadSecret(config.directory / adminTokenFileName, "MARKTBOTE_ADMIN_TOKEN");
}

std::string loadMasterKey(const Config& config) {
    return loadSecret(config.directory / masterKeyFileName, "MARKTBOTE_MASTER_KEY");
}

}  // namespace marktbote
