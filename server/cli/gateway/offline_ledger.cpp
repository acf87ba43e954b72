#include "server/cli/gateway/offline_ledger.h"

#include <fcntl.h>
#include <pwd.h>
#include <unistd.h>

#include "base/toml_reader.h"
#include "db/audit_chain.h"
#include "server/access/audit_notes.h"
#include "server/access/master_key_files.h"
#include "server/cli/gateway/ledger_record.h"

namespace marktbote::cli {
namespace {

std::string nameOfUser() {
    passwd account{};
    passwd* found = nullptr;
    std::array<char, 4096> buffer{};
    ::getpwuid_r(::getuid(), &account, buffer.data(), buffer.size(), &found);
    const std::string user = found ? found->pw_name : std::to_string(::getuid());
    const auto behindSudo = environmentValue("SUDO_USER");
    return behindSudo ? *behindSudo + " as " + user : user;
}

bool tryToWriteEntry(const Config& config, const db::LedgerPlace& place, const db::AuditEntry& entry) {
    try {
        const std::unique_ptr<db::Connection> transaction = place.connect();
        transaction->begin();
        const auto check = db::lockKeyCheck(*transaction);
        const auto key = check ? findMasterKey(config, check) : std::nullopt;
        const auto history = key ? check->open(*key) : std::nullopt;
        if (history) {
            db::AuditChain(*transaction, *history).record(entry);
            transaction->commit();
        }
        return history.has_value();
    } catch (const Error&) {
        return false;
    }
}

}  // namespace

ReachableLedger::ReachableLedger(const Config& config)
    : place{config.database.url, config.directory / "postgres"},
      lock_(Descriptor::open(config.directory / lockFileName, O_RDWR | O_CREAT, 0600)),
      isInUse_(!lock_.tryLock()) {
    if (!place.url && !isInUse_) {
        server_.emplace(place.privateFolder, log_);
    }
}

std::unique_ptr<ReachableLedger> ReachableLedger::ofService(const Config& config) {
    requireRecordedLedger(config);
    if (!config.database.url && !exists(config.directory / "postgres/data")) {
        return nullptr;
    }
    auto ledger = std::make_unique<ReachableLedger>(config);
    return db::holdsLedger(ledger->place) ? std::move(ledger) : nullptr;
}

std::optional<std::string> findMasterKey(const Config& config, const std::optional<db::KeyCheck>& check) {
    const Log log(LogLevel::Error);
    for (const std::string& key : MasterKeyFiles(config, log).candidates()) {
        if (!check || check->fits(key)) {
            return key;
        }
    }
    return std::nullopt;
}

db::AuditEntry commandEntry(std::string subject, Phrases changes) {
    db::AuditEntry entry = db::eventEntry(SystemClock().now(), std::move(subject), std::move(changes));
    entry.actor = "(user " + nameOfUser() + ")";
    return entry;
}

void writeCommandEntry(const Config& config, const db::LedgerPlace& place, const db::AuditEntry& entry) {
    if (!tryToWriteEntry(config, place, entry)) {
        leaveAuditEntry(config.directory, entry);
    }
}

}  // namespace marktbote::cli
