#include "server/access/master_key_files.h"

#include <fmt/core.h>

#include "base/files.h"
#include "base/text.h"
#include "base/toml_reader.h"
#include "crypto/digest.h"
#include "crypto/secret_box.h"

namespace marktbote {
namespace {

namespace fs = std::filesystem;

constexpr const char* keyVariable = "MARKTBOTE_MASTER_KEY";
constexpr const char* nextKeyVariable = "MARKTBOTE_NEXT_MASTER_KEY";
constexpr std::string_view stagedKeyLabel = "next master key";

std::string keyFileName(std::string_view kind, std::string_view id) {
    return fmt::format("{}.{}-{}", masterKeyFileName, kind, id);
}

/// Those that cannot be read are passed over: the key that is wanted may well be in another.
std::vector<std::string> readKeyFiles(const fs::path& directory, std::string_view nameStart) {
    std::vector<std::string> contents;
    std::error_code ignored;
    for (const fs::directory_entry& entry : fs::directory_iterator(directory, ignored)) {
        try {
            if (entry.path().filename().string().starts_with(nameStart) && entry.is_regular_file(ignored)) {
                contents.push_back(readSmallFile(entry.path()));
            }
        } catch (const Error&) {
            // See above.
        }
    }
    return contents;
}

void addStagedKeys(std::vector<std::string>& keys, const fs::path& directory) {
    const std::vector<std::string> given = keys;
    for (const std::string& sealed : readKeyFiles(directory, keyFileName("next", ""))) {
        for (const std::string& key : given) {
            if (auto staged = SecretBox(key).open(sealed, stagedKeyLabel)) {
                keys.push_back(std::move(*staged));
            }
        }
    }
    if (auto next = environmentValue(nextKeyVariable)) {
        keys.push_back(std::move(*next));
    }
}

}  // namespace

MasterKeyFiles::MasterKeyFiles(const Config& config, const Log& log)
    : config_(config), log_(log), given_(loadMasterKey(config)) {}

std::vector<std::string> MasterKeyFiles::candidates() {
    const std::lock_guard lock(mutex_);
    std::vector<std::string> keys{given_};
    try {
        keys.push_back(loadMasterKey(config_));
    } catch (const Error&) {
        // The file has gone since the start.
    }
    addStagedKeys(keys, config_.directory);
    return keys;
}

std::string MasterKeyFiles::nextKey(const db::KeyHistory& history) {
    constexpr std::size_t keyBytes = 32;
    const auto ready = environmentValue(nextKeyVariable);
    if (!ready) {
        return toHex(randomBytes(keyBytes));
    }
    if (ready->size() < keyBytes) {
        throw Conflict(say("config.short-secret", {{"source", nextKeyVariable}, {"length", keyBytes}}));
    }
    if (history.find(db::masterKeyIdOf(*ready))) {
        throw Conflict(say("master-key.next-is-used"));
    }
    return *ready;
}

void MasterKeyFiles::stage(const std::string& key) {
    const std::lock_guard lock(mutex_);
    writeStaged(key);
}

void MasterKeyFiles::writeStaged(const std::string& key) const {
    replaceFile(config_.directory / keyFileName("next", db::masterKeyIdOf(key)),
                SecretBox(given_).seal(key, stagedKeyLabel), 0600);
}

db::KeyPlace MasterKeyFiles::settle(const db::KeyHistory& history) {
    const std::lock_guard lock(mutex_);
    const db::MasterKey& current = history.current();
    const bool hasVariable = environmentValue(keyVariable).has_value();
    db::KeyPlace place = db::KeyPlace::Memory;
    try {
        if (current.secret != given_) {
            writeStaged(current.secret);
            place = db::KeyPlace::Staged;
            // A link leads to a file that somebody else provides.
            if (hasVariable || fs::is_symlink(config_.directory / masterKeyFileName)) {
                log_.warning(say("master-key.only-staged", {{"id", current.id}}).text());
                return place;
            }
            replaceKeyFile(current.secret);
            log_.info(fmt::format("{} now has the master key {}", masterKeyFileName, current.id));
        }
        place = hasVariable ? db::KeyPlace::Variable : db::KeyPlace::File;
        removeStaged(history);
    } catch (const std::exception& failure) {
        log_.error(fmt::format("cannot keep the master key {}: {}", current.id, failure.what()));
    }
    return place;
}

void MasterKeyFiles::replaceKeyFile(const std::string& key) {
    const fs::path file = config_.directory / masterKeyFileName;
    // Somebody may have put yet another key there since the start.
    for (const std::string& former : {given_, fs::exists(file) ? readSecretFile(file) : given_}) {
        if (former != key) {
            replaceFile(config_.directory / keyFileName("retired", db::masterKeyIdOf(former)), former + "\n", 0600);
        }
    }
    replaceFile(file, key + "\n", 0600);
    given_ = key;
}

/// Any other stays. It may be the only copy of a key that a later state of the ledger has.
void MasterKeyFiles::removeStaged(const db::KeyHistory& history) const {
    for (const db::MasterKey& key : history.keys) {
        if (!key.secret.empty()) {
            fs::remove(config_.directory / keyFileName("next", key.id));
        }
    }
}

std::vector<std::string> allMasterKeysAt(const Config& config) {
    std::vector<std::string> keys;
    if (auto given = environmentValue(keyVariable)) {
        keys.push_back(std::move(*given));
    }
    for (const std::string& content : readKeyFiles(config.directory, masterKeyFileName)) {
        try {
            if (const std::string key(trim(decodeTextFile(content))); !key.empty()) {
                keys.push_back(key);
            }
        } catch (const Error&) {
            // A staged key is no text.
        }
    }
    addStagedKeys(keys, config.directory);
    return keys;
}

}  // namespace marktbote
