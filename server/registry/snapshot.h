// The registry at one moment, in memory. Immutable, so a message is judged by one consistent state and without SQL.
#pragma once

#include "crypto/pki/profile.h"
#include "db/registry_store.h"
#include "server/registry/callers.h"

namespace marktbote {

using db::StoredCertificate;

class Snapshot {
public:
    template <typename Party>
    using ByMpId = std::map<std::string, Party, std::less<>>;

    explicit Snapshot(db::RegistryContent content);

    std::int64_t version() const { return version_; }
    const std::vector<db::StoredAnchor>& anchors() const { return anchors_; }
    const TrustStore& trust() const { return trust_; }
    const TrustStore& serverTrust() const { return serverTrust_; }

    const ByMpId<Identity>& identities() const { return identities_; }
    const ByMpId<Partner>& partners() const { return partners_; }
    /// Null if there is none.
    const Identity* identity(std::string_view mpId) const;
    const Partner* partner(std::string_view mpId) const;
    bool knows(Side side, std::string_view mpId) const;
    const Callers& callers() const { return callers_; }

    /// Both in the order in which they begin.
    const std::vector<db::StoredSshKey>& sshKeys() const { return sshKeys_; }
    const std::vector<Emergency>& emergencies() const { return emergencies_; }
    /// Null if none holds at this time.
    const Emergency* emergencyOf(const MpId& partner, Time at) const;

    /// The party that has this MP-ID or EIC.
    std::optional<MpId> resolve(Side side, std::string_view code) const;

    /// In the order in which they were added.
    const std::vector<StoredCertificate>& certificatesOf(Side side, std::string_view mpId) const;
    std::vector<StoredCertificate> allCertificates(Side side) const;

    /// A partner's signing certificate is held to its chain and its partner's policy, all others to their dates.
    Standing standingOf(const StoredCertificate& stored, Time at, const Certificates& moreIntermediates = {}) const;

private:
    using SideAndCode = std::pair<Side, std::string>;

    std::int64_t version_;
    std::vector<db::StoredAnchor> anchors_;
    TrustStore trust_;
    TrustStore serverTrust_;
    ByMpId<Identity> identities_;
    ByMpId<Partner> partners_;
    std::map<SideAndCode, MpId> byCode_;
    std::map<SideAndCode, std::vector<StoredCertificate>> certificates_;
    std::vector<StoredCertificate> noCertificates_;
    Callers callers_;
    std::vector<db::StoredSshKey> sshKeys_;
    std::vector<Emergency> emergencies_;
};

/// Whether any of these uses is about signing and encrypting files, as against TLS.
bool securesFiles(const std::set<CertificateUse>& uses);

}  // namespace marktbote
