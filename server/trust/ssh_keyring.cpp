#include "server/trust/ssh_keyring.h"

#include <fmt/core.h>

namespace marktbote {
namespace {

constexpr Duration longestUse = std::chrono::days(3 * 365);
/// Time enough to make a successor and give partners its notice.
constexpr Duration warningTime = std::chrono::days(60);

Phrase sayKey(const StoredSshKey& key) {
    const std::string fingerprint = ssh::fingerprintOf(key.publicLine);
    return key.owner ? say("ssh-keys.client-key", {{"identity", key.owner->text()}, {"fingerprint", fingerprint}})
                     : say("ssh-keys.host-key", {{"fingerprint", fingerprint}});
}

Findings warnAbout(const SshKeyStatus& status, const StoredSshKey& last, Time now) {
    const StoredSshKey& key = status.stored;
    Findings warnings;
    if (!key.key) {
        warnings.push_back({"unreadable", say("ssh-keys.unreadable", {{"key", sayKey(key)}})});
    }
    const bool isReplacedInTime = last.publicLine != key.publicLine && last.activeFrom <= status.renewBy;
    if (now + warningTime < status.renewBy || (isReplacedInTime && status.state != SshKeyState::Superseded)) {
        return warnings;
    }
    const Phrase day = sayDay(std::chrono::floor<std::chrono::days>(status.renewBy));
    const Phrase age = now < status.renewBy ? say("ssh-keys.old-soon", {{"key", sayKey(key)}, {"day", day}})
                                            : say("ssh-keys.old", {{"key", sayKey(key)}, {"day", day}});
    const Phrase remedy =
        status.state == SshKeyState::Superseded ? say("ssh-keys.remove-it") : say("ssh-keys.renew-it");
    warnings.push_back({"old-key", withRemedy(age, remedy)});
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
            log_.info(fmt::format("added {}, for use from {}", sayKey(status.stored).text(), formatTime(start)));
            return status;
        }
    }
    throw Conflict(say("ssh-keys.removed-meanwhile"));
}

void SshKeyring::remove(const StoredSshKey& key) {
    store_.removeSshKey(key.publicLine);
    registry_.refresh();
    log_.info("removed " + sayKey(key).text());
}

}  // namespace marktbote
