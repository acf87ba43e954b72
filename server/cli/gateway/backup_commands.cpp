// Making a backup.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/phrase_json.h"
#include "base/text.h"
#include "config/service_environment.h"
#include "crypto/cms/content_info.h"
#include "db/dump.h"
#include "market/documents.h"
#include "server/access/audit_notes.h"
#include "server/cli/gateway/backup_file.h"
#include "server/cli/gateway/ledger_record.h"
#include "server/cli/gateway/offline_ledger.h"
#include "server/cli/output.h"

namespace marktbote::cli {
namespace {

namespace fs = std::filesystem;
using enum Option::Kind;

bool belongsInBackup(const std::string& name) {
    const std::array leftOut{ledgerRecordFileName, masterKeyFileName, notedHeadFileName, leftEntryNameStart};
    return name != lockFileName && !name.ends_with("log") && !name.ends_with(".zip") &&
           std::ranges::none_of(leftOut, [&](std::string_view start) { return name.starts_with(start); });
}

ZipEntries collectSettings(const Config& config) {
    constexpr std::uintmax_t largest = 1'000'000;
    ZipEntries entries;
    for (const auto& file : fs::directory_iterator(config.directory)) {
        const std::string name = file.path().filename();
        if (!belongsInBackup(name) || !file.is_regular_file() || file.file_size() > largest) {
            continue;
        }
        // An encrypted backup may have any name.
        if (Bytes content(readSmallFile(file.path())); cms::kindOf(content) != cms::ContentKind::AuthEnveloped) {
            entries.push_back({std::string(backupFilesFolder) + name, std::move(content)});
        }
    }
    return entries;
}

/// The settings may name files that are not at the top of the directory.
Findings warnOfFilesElsewhere(const Config& config) {
    Findings warnings;
    for (const std::string& line : split(decodeTextFile(readSmallFile(config.directory / configFileName)), '\n')) {
        const std::string setting = line.substr(0, line.find('#'));
        const std::string key = split(setting, '=').front();
        if ((key.ends_with("_file") || key.find("tls_") != std::string::npos || key.starts_with("decryption_keys")) &&
            setting.find('/') != std::string::npos) {
            warnings.push_back({"left-out", say("backup.file-left-out", {{"setting", trim(setting)}})});
        }
    }
    if (!readServiceVariables(config.directory).empty() || findUnreadableEnvironment(config.directory)) {
        const std::string file = findEnvironmentFile(config.directory).value();
        warnings.push_back({"left-out", say("backup.environment-left-out", {{"file", file}})});
    }
    return warnings;
}

/// The gateway may have its key from a variable, while the directory still has the one that `init` wrote.
std::string loadKeyOfLedger(const Config& config, const std::optional<db::KeyCheck>& check) {
    try {
        const auto key = findMasterKey(config, check);
        if (!key) {
            throw Conflict(say("backup.wrong-master-key"));
        }
        return *key;
    } catch (const Error& failure) {
        throw Conflict(sayAll({failure.phrase(), findUnreadableEnvironment(config.directory).value_or(Phrase())}));
    }
}

/// Empty for a ledger of the last release whose key this command does not have.
std::string findKeyId(const Config& config, const std::optional<db::KeyCheck>& check) {
    try {
        return db::masterKeyIdOf(loadKeyOfLedger(config, check));
    } catch (const Conflict&) {
        return check ? check->keyId : "";
    }
}

struct BackupPlan {
    fs::path target;
    bool withKey;
    Certificates recipients;
};

db::AuditEntry entryOfBackup(const BackupPlan& plan) {
    const std::string file = plan.target;
    Phrases lines{plan.withKey ? say("backup.entry-with-key", {{"file", file}})
                               : say("backup.entry-without-key", {{"file", file}})};
    for (const Certificate& recipient : plan.recipients) {
        lines.push_back(
            say("backup.entry-recipient", {{"subject", recipient.subject()}, {"sha256", recipient.sha256()}}));
    }
    return commandEntry("backup", lines);
}

/// Adds the dump and what goes with it. Returns the ID of its master key.
std::string addLedger(ZipEntries& entries, const Config& config, const BackupPlan& plan) {
    const Progress progress("dumping the ledger");
    const auto ledger = ReachableLedger::ofService(config);
    if (!ledger) {
        throw Conflict(say("backup.no-ledger"));
    }
    const auto check = db::readKeyCheck(*ledger->place.connect());
    std::string keyId = findKeyId(config, check);
    if (plan.withKey) {
        entries.push_back(
            {fmt::format("{}{}", backupFilesFolder, masterKeyFileName), Bytes(loadKeyOfLedger(config, check) + "\n")});
    }
    // Before the dump, so that no copy is ever without its entry.
    writeCommandEntry(config, ledger->place, entryOfBackup(plan));
    // What is to be encrypted never touches the target's disk in the clear.
    const fs::path spool = plan.recipients.empty() ? plan.target.parent_path() : config.directory;
    entries.push_back({backupDumpName, db::dumpLedger(ledger->place, backupSpaceIn(spool))});
    if (const auto after = db::readKeyCheck(*ledger->place.connect());
        check && after && after->sealed != check->sealed) {
        throw Conflict(say("backup.key-changed"));
    }
    const Json note{
        {"createdAt", formatTime(SystemClock().now())}, {"version", MARKTBOTE_VERSION}, {"masterKeyId", orNull(keyId)}};
    entries.push_back({backupNoteName, Bytes(toText(note, 2) + "\n")});
    return keyId;
}

Phrase sayBackup(const BackupPlan& plan, const fs::path& written, const std::string& keyId, const Config& config) {
    Phrases sentences{say("backup.wrote", {{"file", written.string()}, {"size", saySize(fs::file_size(written))}})};
    if (!plan.recipients.empty()) {
        std::vector<std::string> names;
        std::ranges::transform(plan.recipients, std::back_inserter(names), &Certificate::describe);
        sentences.push_back(say("backup.is-encrypted", {{"recipients", join(names, "; ")}}));
    }
    if (!plan.withKey) {
        sentences.push_back(say("backup.lacks-key"));
    } else if (plan.recipients.empty()) {
        sentences.push_back(say("backup.has-key"));
    }
    if (!keyId.empty()) {
        sentences.push_back(say("backup.key-id", {{"id", keyId}}));
    }
    if (config.archive) {
        sentences.push_back(say("archive.not-in-backup", {{"url", config.archive->place.url}}));
    }
    return sayAll(sentences, " ");
}

int backUp(const Invocation& invocation) {
    const Config config = loadServiceConfig(invocation.directory);
    const BackupPlan plan{fs::absolute(invocation.text("FILE")), !invocation.has("--without-key"),
                          readBackupRecipients(invocation)};
    if (fs::exists(plan.target)) {
        throw Conflict(say("backup.file-exists", {{"file", plan.target.string()}}));
    }
    ZipEntries entries = collectSettings(config);
    const std::string keyId = addLedger(entries, config, plan);
    const fs::path written = writeBackup(plan.target, entries, plan.recipients);
    std::vector<std::string> recipients;
    std::ranges::transform(plan.recipients, std::back_inserter(recipients), &Certificate::sha256);
    printResult(invocation,
                {{"file", written},
                 {"size", fs::file_size(written)},
                 {"hasMasterKey", plan.withKey},
                 {"masterKeyId", orNull(keyId)},
                 {"encryptedTo", recipients},
                 {"warnings", toJson(warnOfFilesElsewhere(config), invocation.wording)}},
                sayBackup(plan, written, keyId, config));
    return exitSuccess;
}

}  // namespace

Commands backupCommands() {
    return {{"backup",
             "Write the ledger, the settings and the master key to one file; the gateway may be running",
             "backup /srv/backup/marktbote-2027-01-15.zip",
             {{"FILE", Required, "Must not exist"},
              {"--without-key", Flag, "Leave the master key out, to keep it elsewhere"},
              {"--encrypt-to", Any, "A certificate whose private key is to open the backup; may be repeated"}},
             backUp,
             Reach::Directory},
            restoreCommand()};
}

}  // namespace marktbote::cli
