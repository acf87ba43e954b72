// Setting a directory up from a backup.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/phrase_json.h"
#include "base/toml_reader.h"
#include "db/dump.h"
#include "server/access/audit_notes.h"
#include "server/access/master_key_files.h"
#include "server/cli/gateway/backup_file.h"
#include "server/cli/gateway/ledger_record.h"
#include "server/cli/gateway/offline_ledger.h"
#include "server/cli/output.h"
#include "server/cli/trust/key_files.h"

namespace marktbote::cli {
namespace {

namespace fs = std::filesystem;

void moveFileAside(const fs::path& file, Phrases& remarks) {
    const std::string name = file.filename();
    const fs::path aside = renameWithoutOverwriting(file, name + ".replaced");
    remarks.push_back(say("backup.file-moved", {{"name", name}, {"newName", aside.filename().string()}}));
}

/// Without `replaces`, writes only the files that are missing: the settings may need those to find their database.
void restoreFiles(const ZipEntries& entries, const fs::path& directory, bool replaces, Phrases& remarks) {
    for (const auto& [entryName, content, start] : entries) {
        const std::string name = entryName.substr(std::min(entryName.size(), backupFilesFolder.size()));
        if (!entryName.starts_with(backupFilesFolder) || name.find('/') != std::string::npos ||
            name == configFileName) {
            continue;
        }
        const fs::path file = directory / name;
        // The ledger is of no use under another key, and the company's systems know the old token.
        const bool belongsToLedger = name == masterKeyFileName || name == adminTokenFileName;
        if (replaces && belongsToLedger && readSmallFile(file) != content.text()) {
            moveFileAside(file, remarks);
        }
        if (!fs::exists(file)) {
            writeNewFile(file, content, {.mode = 0600});
        }
    }
}

/// Settings that somebody has written here stay, since they may name another database.
void restoreSettings(const ZipEntries& entries, const fs::path& directory, Phrases& remarks) {
    const fs::path file = directory / configFileName;
    const Bytes* stored = findEntry(entries, fmt::format("{}{}", backupFilesFolder, configFileName));
    if (!stored || !findEntry(entries, backupDumpName)) {
        throw BadInput(say("backup.no-backup"));
    }
    if (fs::exists(file) && readSmallFile(file) != exampleConfig()) {
        remarks.push_back(say("backup.settings-kept", {{"file", configFileName}}));
        return;
    }
    fs::remove(file);
    writeNewFile(file, *stored, {.mode = 0600});
}

/// Before any file is restored. Settings that cannot be read yet may lack just such a file.
bool namesDatabase(const fs::path& directory) {
    try {
        return environmentValue("MARKTBOTE_DATABASE_URL") || loadConfig(directory).database.url;
    } catch (const BadInput&) {
        return false;
    }
}

bool isKeyAtHand(const Config& config, const db::KeyCheck& check) {
    try {
        return findMasterKey(config, check).has_value();
    } catch (const Error&) {
        return false;
    }
}

/// Sees to it that the gateway will find the key of the restored ledger, or says which one it needs. Returns the key's
/// ID, which a ledger of the last release does not tell by itself.
std::string provideMasterKey(const Config& config, const db::KeyCheck& check, Phrases& remarks) {
    const std::vector<std::string> keys = allMasterKeysAt(config);
    const auto fitting = std::ranges::find_if(keys, [&](const std::string& key) { return check.fits(key); });
    std::string id = fitting == keys.end() ? check.keyId : db::masterKeyIdOf(*fitting);
    if (isKeyAtHand(config, check)) {
        return id;
    }
    const bool hasVariable = environmentValue("MARKTBOTE_MASTER_KEY").has_value();
    if (!hasVariable && fitting != keys.end()) {
        const fs::path file = config.directory / masterKeyFileName;
        if (fs::exists(fs::symlink_status(file))) {
            moveFileAside(file, remarks);
        }
        replaceFile(file, *fitting + "\n", 0600);
        remarks.push_back(say("backup.key-found", {{"id", id}, {"file", masterKeyFileName}}));
        return id;
    }
    remarks.push_back(hasVariable ? say("backup.variable-hides-key")
                                  : say("backup.no-master-key", {{"file", masterKeyFileName}}));
    if (!id.empty()) {
        remarks.push_back(say("backup.needs-key", {{"id", id}}));
    }
    return id;
}

int restore(const Invocation& invocation) {
    const fs::path& directory = invocation.directory;
    if (!invocation.directoryWasNamed) {
        throw UsageError(say("backup.no-directory"));
    }
    requireServiceSettings(directory);
    fs::create_directories(directory);
    const SpoolSpace space = backupSpaceIn(directory);
    std::optional<Progress> progress(std::in_place, "restoring the ledger");
    const ZipEntries entries = readBackup(invocation, space);
    if (fs::exists(directory / "postgres/data") && !namesDatabase(directory) &&
        db::holdsLedger(ReachableLedger({.directory = directory}).place)) {
        throw Conflict(say("backup.directory-has-ledger"));
    }
    Phrases remarks;
    restoreSettings(entries, directory, remarks);
    restoreFiles(entries, directory, false, remarks);
    const Config config = loadServiceConfig(directory);
    const ReachableLedger ledger(config);
    if (ledger.isInUse() || db::holdsLedger(ledger.place)) {
        throw Conflict(say("backup.database-has-ledger", {{"file", (directory / configFileName).string()}}));
    }
    restoreFiles(entries, directory, true, remarks);
    db::restoreLedger(ledger.place, *findEntry(entries, backupDumpName), space);
    recordLedger(config);
    progress.reset();
    const auto check = db::readKeyCheck(*ledger.place.connect());
    const std::string keyId = check ? provideMasterKey(config, *check, remarks) : "";
    const std::string source = fs::absolute(invocation.text("FILE"));
    db::AuditEntry entry = commandEntry("restore", {say("backup.entry-restored", {{"file", source}})});
    entry.origin = db::AuditOrigin::Restore;
    writeCommandEntry(config, ledger.place, entry);
    fs::remove(directory / notedHeadFileName);
    remarks.push_back(say("backup.queued-are-resent"));
    if (config.archive) {
        remarks.push_back(say("archive.not-restored", {{"url", config.archive->place.url}}));
    }
    Json warnings = Json::array();
    for (const Phrase& remark : remarks) {
        warnings.push_back(explanationToJson("restore", remark, invocation.wording));
    }
    printResult(invocation, {{"directory", directory}, {"masterKeyId", orNull(keyId)}, {"warnings", warnings}},
                "restored into " + directory.string());
    return exitSuccess;
}

}  // namespace

Command restoreCommand() {
    using enum Option::Kind;
    return {"restore",
            "Set up a directory that has no ledger from a backup",
            "restore marktbote-2027-01-15.zip --dir /var/lib/marktbote",
            {{"FILE", Required, "From `marktbote backup`"},
             {"--key", Optional, "For an encrypted backup: the private key, as PEM, DER or PKCS#12"},
             passwordOption()},
            restore,
            Reach::Directory};
}

}  // namespace marktbote::cli
