#include "server/cli/gateway/ledger_record.h"

#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/json.h"
#include "base/toml_reader.h"
#include "config/service_environment.h"
#include "db/ledger_place.h"

namespace marktbote::cli {
namespace {

constexpr const char* urlVariable = "MARKTBOTE_DATABASE_URL";

struct LedgerRecord {
    /// None for the private database.
    std::optional<std::string> address;
    /// Empty where the server does not tell.
    std::string identity;
    bool isFromEnvironment = false;
};

std::optional<std::string> databaseAddressOf(const Config& config) {
    return config.database.url ? std::optional(db::describeDatabaseUrl(*config.database.url)) : std::nullopt;
}

std::string databaseIdentityOf(const Config& config) {
    try {
        return config.database.url ? db::identifyDatabase({.url = config.database.url}) : "";
    } catch (const Error&) {
        // A hosted PostgreSQL may keep it to itself. The address then has to do.
        return "";
    }
}

std::optional<LedgerRecord> readLedgerRecord(const std::filesystem::path& directory) {
    const std::filesystem::path file = directory / ledgerRecordFileName;
    if (!exists(file)) {
        return std::nullopt;
    }
    try {
        const Json document = parseJson(readSmallFile(file));
        const Json& address = document.at("address");
        return LedgerRecord{address.is_null() ? std::nullopt : std::optional(address.get<std::string>()),
                            document.at("identity"), document.at("fromEnvironment")};
    } catch (const std::exception& failure) {
        throw Conflict(say("backup.record-damaged", {{"file", file.string()}, {"reason", phraseOf(failure)}}));
    }
}

Phrase sayDatabase(const std::optional<std::string>& address) {
    return address ? say("backup.database-at", {{"address", *address}}) : say("backup.private-database");
}

}  // namespace

void recordLedger(const Config& config) {
    const std::filesystem::path file = config.directory / ledgerRecordFileName;
    const auto address = databaseAddressOf(config);
    const Json document{{"address", address ? Json(*address) : Json()},
                        {"identity", databaseIdentityOf(config)},
                        {"fromEnvironment", environmentValue(urlVariable).has_value()}};
    try {
        replaceFile(file, toText(document, 2) + "\n", 0644);
    } catch (const Error&) {
        std::error_code ignored;
        remove(file, ignored);
        throw;
    }
}

bool hasRunOnOwnDatabase(const std::filesystem::path& directory) {
    const auto record = readLedgerRecord(directory);
    return record && record->address;
}

Config loadServiceConfig(const std::filesystem::path& directory) {
    try {
        return loadConfig(directory);
    } catch (const BadInput& failure) {
        throw BadInput(sayAll({failure.phrase(), findUnreadableEnvironment(directory).value_or(Phrase())}));
    }
}

void requireRecordedLedger(const Config& config) {
    const auto record = readLedgerRecord(config.directory);
    if (!record) {
        requireServiceSettings(config.directory);
        return;
    }
    const auto address = databaseAddressOf(config);
    if (address == record->address || (!record->identity.empty() && record->identity == databaseIdentityOf(config))) {
        return;
    }
    const Phrase mismatch =
        say("backup.other-ledger", {{"recorded", sayDatabase(record->address)}, {"reached", sayDatabase(address)}});
    const std::string file = config.directory / ledgerRecordFileName;
    if (const auto unreadable = findUnreadableEnvironment(config.directory)) {
        throw Conflict(sayAll({mismatch, *unreadable}));
    }
    throw Conflict(withRemedy(mismatch, record->isFromEnvironment ? say("backup.give-variable", {{"file", file}})
                                                                  : say("backup.restart-gateway", {{"file", file}})));
}

void refuseBlindMove(const Config& config) {
    const auto record = environmentValue(urlVariable) ? std::nullopt : readLedgerRecord(config.directory);
    if (record && record->isFromEnvironment) {
        // The URL may have moved into the settings, and then still leads to the same ledger.
        requireRecordedLedger(config);
    }
}

void requireServiceSettings(const std::filesystem::path& directory) {
    if (environmentValue(urlVariable)) {
        return;
    }
    if (const auto unreadable = findUnreadableEnvironment(directory)) {
        throw Conflict(*unreadable);
    }
    if (const auto record = readLedgerRecord(directory); record && record->isFromEnvironment) {
        throw Conflict(
            withRemedy(say("backup.variable-missing", {{"recorded", sayDatabase(record->address)}}),
                       say("backup.give-variable", {{"file", (directory / ledgerRecordFileName).string()}})));
    }
}

}  // namespace marktbote::cli
