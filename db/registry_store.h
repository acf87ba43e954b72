// Trust anchors, identities, partners and their certificates. Every change raises the version and tells all gateways.
#pragma once

#include <set>

#include "crypto/pki/credential.h"
#include "crypto/secret_box.h"
#include "db/database.h"
#include "market/party.h"

namespace marktbote::db {

struct StoredAnchor {
    Certificate certificate;
    Time addedAt;
};

struct StoredCertificate {
    Side side;
    MpId party;
    Certificate certificate;
    Certificates chain;
    std::set<CertificateUse> uses;
    /// An identity's. Absent if it does not open under the master key.
    std::optional<PrivateKey> key;
    Time addedAt;
};

struct RegistryContent {
    std::int64_t version = 0;
    std::vector<StoredAnchor> anchors;
    std::vector<Identity> identities;
    std::vector<Partner> partners;
    /// In the order in which they were added.
    std::vector<StoredCertificate> certificates;
};

class RegistryStore {
public:
    /// Throws Error if the ledger was set up with another master key, unless this one is to take its place.
    RegistryStore(Database& database, std::string_view masterKey, bool replacesMasterKey);

    std::int64_t version();
    /// Not for two threads at once: it remembers the certificates that it has parsed.
    RegistryContent load();
    /// Returns when the version may have changed, or after the time-out. For one thread only.
    void awaitChange(Duration timeout);

    void addAnchor(const Certificate& certificate, Time now);
    void putIdentity(const Identity& identity, Time now);
    void putPartner(const Partner& partner, Time now);
    /// Replaces the uses and the chain of a certificate that the party has already.
    void putCertificate(const StoredCertificate& certificate);

    void removeAnchor(const std::string& sha256);
    /// With its certificates.
    void removeParty(Side side, const MpId& id, Time now);
    void removeCertificate(Side side, const MpId& party, const std::string& sha256, Time now);

private:
    void change(const std::function<void(Session&)>& work);
    void putParty(Side side, const MpId& id, const std::string& document, Time now);
    StoredCertificate readCertificate(const Row& row);

    Database& database_;
    SecretBox secrets_;
    std::unique_ptr<Connection> listener_;
    std::map<std::string, Certificate> parsed_;
    std::map<std::string, Certificates> parsedChains_;
};

}  // namespace marktbote::db
