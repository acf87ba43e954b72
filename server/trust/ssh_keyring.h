// Our SSH keys: the gateway's host keys, and each identity's client keys (RzÜ 9.3 and 9.8).
//
// A successor is shown to partners from the moment that it is added, and used from its `activeFrom`. In between they
// enter it beside the old one, so the change costs no file.
#pragma once

#include "server/trust/trust_registry.h"

namespace marktbote {

using db::StoredSshKey;

/// An identity for its client keys; none for the host keys.
using SshKeyOwner = std::optional<MpId>;

/// Long enough to hold the ten working days that RzÜ 5.5 gives for certificates, whatever the holidays.
constexpr Duration defaultSshKeyNotice = std::chrono::days(21);

enum class SshKeyState { Announced, Active, Superseded };
constexpr auto namesOf(SshKeyState /*tag*/) {
    return words("announced", "active", "superseded");
}

struct SshKeyStatus {
    StoredSshKey stored;
    SshKeyState state;
    /// Three years after the key was added (RzÜ 9.8).
    Time renewBy;
    Findings warnings;
};

/// In the order in which to use them: the active one, the announced ones, the superseded ones.
std::vector<SshKeyStatus> statusOfSshKeys(const TrustSnapshot& snapshot, const SshKeyOwner& owner, Time now);

class SshKeyring {
public:
    SshKeyring(TrustRegistry& registry, db::RegistryStore& store, const Clock& clock, const Log& log);

    /// Never empty: an owner's first key is made when it is first needed.
    std::vector<SshKeyStatus> statusOf(const SshKeyOwner& owner);
    /// Throws Unavailable if the active key does not open under the master key.
    std::vector<ssh::Key> keysOf(const SshKeyOwner& owner);

    /// Without `activeFrom`, an owner's first key is active at once, and a successor after defaultSshKeyNotice.
    SshKeyStatus add(const SshKeyOwner& owner, const ssh::Key& key, std::optional<Time> activeFrom);
    /// Takes effect at once, since the key may have been stolen.
    void remove(const StoredSshKey& key);

private:
    TrustRegistry& registry_;
    db::RegistryStore& store_;
    const Clock& clock_;
    const Log& log_;
};

}  // namespace marktbote
