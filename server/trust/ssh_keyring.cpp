#include "server/trust/ssh_keyring.h"

#include <fmt/core.h>

namespace marktbote {
namespace {

constexpr Duration longestUse = std::chrono::days(3 * 365);
/// Time enough to make a successor and give partners its notice.
constexpr Duration warningTime = std::chrono::days(60);

std::string describe(const StoredSshKey& key) {
    const std::string role = key.owner ? fmt::format("client key of {}", key.owner->text()) : "host key";
    return fmt::format("the SSH {} {}", role, ssh::fingerprintOf(key.publicLine));
}

Findings warnAbout(const SshKeyStatus& status, const StoredSshKey& last, Time now) {
    const StoredSshKey& key = status.stored;
    Findings warnings;
    if (!key.key) {
        warnings.push_back({"unreadable", describe(key) + " does not open under the master key; remove it"});
    }
    const bool isRelievedInTime = last.publicLine != key.publicLine && last.activeFrom <= status.renewBy;
    if (now + warningTime < status.renewBy || (isRelievedInTime && status.state != SshKeyState::Superseded)) {
        return warnings;
    }
    const std::string_view remedy =
        status.state == SshKeyState::Superseded
            ? "remove it with `marktbote ssh-key remove`"
            : "make its successor with `marktbote ssh-key renew` and give that to the partners";
    warnings.push_back({"old-key", fmt::format("{} {} three years old on {} (RzÜ 9.8); {}", describe(key),
                                               now < status.renewBy ? "will be" : "was",
                                               formatTime(status.renewBy).substr(0, 10), remedy)});
    return warnings;
}

}  // namespace

std::vector<SshKeyStatus> statusOfSshKeys(const TrustSnapshot& snapshot, const SshKeyOwner& owner, Time now) {
    std::vector<SshKeyStatus> keys;
    for (const StoredSshKey& stored : snapshot.sshKeys()) {
        if (stored.owner != owner) {
            continue;
        }
        // Where the active key was removed, its successor steps in early.
        const bool hasBegun = stored.activeFrom <= now || keys.empty();
        if (hasBegun && !keys.empty()) {
            keys.back().state = SshKeyState::Superseded;
        }
        keys.push_back({stored, hasBegun ? SshKeyState::Active : SshKeyState::Announced, stored.addedAt + longestUse});
    }
    for (SshKeyStatus& key : keys) {
        key.warnings = warnAbout(key, keys.back().stored, now);
    }
    std::ranges::rotate(keys, std::ranges::find(keys, SshKeyState::Active, &SshKeyStatus::state));
    return keys;
}

SshKeyring::SshKeyring(TrustRegistry& registry, db::RegistryStore& store, const Clock& clock, const Log& log)
    : registry_(registry), store_(store), clock_(clock), log_(log) {}

std::vector<SshKeyStatus> SshKeyring::statusOf(const SshKeyOwner& owner) {
    const Time now = clock_.now();
    std::vector<SshKeyStatus> keys = statusOfSshKeys(*registry_.current(), owner, now);
    while (keys.empty()) {
        const ssh::Key key = ssh::Key::generate();
        store_.addSshKey({owner, key.publicLine(), key, now, now}, true);
        keys = statusOfSshKeys(*registry_.refresh(), owner, now);
    }
    return keys;
}

std::vector<ssh::Key> SshKeyring::keysOf(const SshKeyOwner& owner) {
    std::vector<ssh::Key> keys;
    for (const SshKeyStatus& status : statusOf(owner)) {
        if (status.stored.key) {
            keys.push_back(*status.stored.key);
        } else if (status.state == SshKeyState::Active) {
            throw Unavailable(status.warnings.front().detail);
        }
    }
    return keys;
}

SshKeyStatus SshKeyring::add(const SshKeyOwner& owner, const ssh::Key& key, std::optional<Time> activeFrom) {
    const Time now = clock_.now();
    const bool isFirst = statusOfSshKeys(*registry_.refresh(), owner, now).empty();
    const Time start = std::max(now, activeFrom.value_or(isFirst ? now : now + defaultSshKeyNotice));
    store_.addSshKey({owner, key.publicLine(), key, now, start}, false);
    for (const SshKeyStatus& status : statusOfSshKeys(*registry_.refresh(), owner, now)) {
        if (status.stored.publicLine == key.publicLine()) {
            log_.info(fmt::format("added {}, for use from {}", describe(status.stored), formatTime(start)));
            return status;
        }
    }
    throw Conflict("the key has been removed again meanwhile");
}

void SshKeyring::remove(const StoredSshKey& key) {
    store_.removeSshKey(key.publicLine);
    registry_.refresh();
    log_.info("removed " + describe(key));
}

}  // namespace marktbote
