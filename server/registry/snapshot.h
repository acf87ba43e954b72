// The registry at one moment, in memory. Immutable, so a message is judged by one consistent state and without SQL.
#pragma once

#include "base/memo.h"
#include "crypto/pki/profile.h"
#include "crypto/smpki/hierarchy.h"
#include "db/registry_store.h"
#include "market/calendar.h"
#include "server/registry/callers.h"

namespace marktbote {

using db::StoredCertificate;

/// Offers the full names of a partner's TLS certificate to an operator. False if they have been turned down.
using OfferTlsNames = std::function<bool(const Partner&, const Certificates& chain, CertificateUse)>;

/// How long a rejected message is looked at again by itself, and so how long the CRL of an expired certificate matters.
constexpr Duration reviewPeriod = std::chrono::days(30);

class Snapshot {
public:
    template <typename Party>
    using ByMpId = std::map<std::string, Party, std::less<>>;

    /// The clock is for the age of the CRLs: a revocation counts as of now, whenever a message came.
    Snapshot(db::RegistryContent content, const Clock& clock, Calendar calendar, Mode mode = Mode::Test);

    std::int64_t version() const { return version_; }
    const std::vector<db::StoredAnchor>& anchors() const { return anchors_; }
    Certificates anchorCertificates() const;
    Mode mode() const { return mode_; }
    /// These two know nothing of the SM-PKI, and the next nothing else.
    const TrustStore& trust() const { return trust_; }
    const TrustStore& serverTrust() const { return serverTrust_; }
    const smpki::Hierarchy& smPki() const { return smPki_; }
    /// For the TLS of the SM-PKI's own directories, which have their certificates from it or from anywhere.
    TrustStore directoryTrust() const;
    const Revocations& revocations() const { return revocations_; }
    const Calendar& calendar() const { return calendar_; }
    const std::vector<db::Token>& tokens() const { return tokens_; }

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
    const Certificates& removedOwnCertificates() const { return removedOwnCertificates_; }

    /// Dates and revocation. A partner's signing certificate is also held to its chain and its partner's policy, and
    /// any of the SM-PKI to its chain.
    Standing standingOf(const StoredCertificate& stored, Time at, const Certificates& moreIntermediates = {}) const;
    /// What has been found against a certificate, under a key that names all that the finding depends on.
    Memo<std::string>& objections() const { return objections_; }
    /// What the CRLs alone say. Good, and not checked, if it leads to no anchor.
    Standing revocationOf(const StoredCertificate& stored) const;
    /// To its anchor, even if it is not valid now. Empty if there is none.
    Certificates pathOf(const StoredCertificate& stored, Time now) const;
    /// What the CRLs say of a path in the SM-PKI, where a root can be revoked too.
    Standing checkSmPkiPath(const Certificates& path) const;
    /// The issuer, and those that may sign in its place now.
    Certificates crlSignersOf(const Certificate& issuer) const;
    const db::Told& toldOf(const StoredCertificate& own) const;

private:
    using SideAndCode = std::pair<Side, std::string>;

    Standing checkRevocation(const StoredCertificate& stored, const Certificates& path) const;
    /// Empty if the certificate has the profile that the policy demands.
    std::string findBreach(const Certificate& certificate, Policy policy) const;

    static constexpr std::size_t mostObjections = 20'000;

    std::int64_t version_;
    std::vector<db::StoredAnchor> anchors_;
    Mode mode_;
    TrustStore trust_;
    TrustStore serverTrust_;
    smpki::Hierarchy smPki_;
    ByMpId<Identity> identities_;
    ByMpId<Partner> partners_;
    std::map<SideAndCode, MpId> byCode_;
    std::map<SideAndCode, std::vector<StoredCertificate>> certificates_;
    std::vector<StoredCertificate> noCertificates_;
    Callers callers_;
    Certificates removedOwnCertificates_;
    std::vector<db::StoredSshKey> sshKeys_;
    std::vector<Emergency> emergencies_;
    const Clock& clock_;
    Calendar calendar_;
    Revocations revocations_;
    std::map<std::pair<std::string, std::string>, db::Told> told_;
    db::Told nobody_;
    std::vector<db::Token> tokens_;
    /// Ours are few and are used for every message, so their paths are built once.
    std::map<const X509*, Certificates> ownPaths_;
    mutable Memo<std::string> objections_{mostObjections};
};

}  // namespace marktbote
