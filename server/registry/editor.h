// Changes to the registry. Each is checked, committed, and in force on this gateway before the call returns.
//
// They throw BadInput, CertificateRefused, NotFound or Conflict, and then nothing has changed.
#pragma once

#include "config/config.h"
#include "db/message_store.h"
#include "server/registry/import.h"
#include "server/registry/registry.h"

namespace marktbote {

class RegistryEditor {
public:
    RegistryEditor(Registry& registry, db::RegistryStore& store, const db::MessageStore& messages, const Config& config,
                   const Clock& clock)
        : registry_(registry), store_(store), messages_(messages), config_(config), clock_(clock) {}

    void addAnchors(const Certificates& anchors);
    /// `choose` is given the registry as it is under the lock, and does the checking. Returns its choice.
    Certificates addChosenAnchors(const std::function<Certificates(const Snapshot&)>& choose);
    void removeAnchor(const std::string& sha256);

    /// True if the party is new.
    bool putIdentity(const Identity& identity);
    /// Also sets its former and its pending routes, which are none without `grace`.
    bool putPartner(Partner& partner, bool grace);
    /// `change` is given the partner as it is under the lock, and says whether it has changed it.
    bool changePartner(const MpId& id, const std::function<bool(Partner&)>& change);
    void removeParty(Side side, const MpId& id);

    /// It takes the place of one that holds.
    void startEmergency(const Emergency& emergency);
    void endEmergency(const MpId& partner);

    /// Adding a certificate again adds to its uses. Returns the warnings, and leaves in each what was stored.
    Findings addCertificates(std::vector<StoredCertificate>& candidates);
    void removeCertificate(Side side, const MpId& party, const std::string& sha256);

    /// `plan` is given the registry as it is under the lock. What is wrong comes back as findings.
    ImportReport import(const std::function<Import(const Snapshot&)>& plan, bool isDryRun);
    /// Gives the names of a TLS certificate to those of the partner's routes whose Steckbrief it fits. False if none.
    bool confirmTlsNames(const MpId& partner, const Certificate& certificate);

private:
    /// Runs one edit at a time, against a fresh snapshot.
    void edit(const std::function<void(const Snapshot&)>& change);

    Registry& registry_;
    db::RegistryStore& store_;
    const db::MessageStore& messages_;
    const Config& config_;
    const Clock& clock_;
    std::mutex editing_;
};

/// Why this gateway cannot hand over the identity's files in the ways that it names, or nothing if it can.
std::optional<std::string> findMissingWay(const Identity& identity, const Config& config);

/// Throws Conflict if another partner has one of its EICs, or its TLS names.
void requireOwnCodes(const Snapshot& snapshot, const Partner& partner, Time now);
/// Throws BadInput.
void checkNamesParse(const Partner& partner);

/// Adds what is stored of the same certificate of that party. False if that leaves nothing new.
bool mergeWithStored(StoredCertificate& candidate, const Snapshot& snapshot, Time now);

/// Throws NotFound.
void requireParty(const Snapshot& snapshot, Side side, const MpId& id);

}  // namespace marktbote
