#include "server/registry/snapshot.h"

#include "base/text.h"

namespace marktbote {
namespace {

Certificates certificatesIn(const std::vector<db::StoredAnchor>& anchors) {
    Certificates certificates;
    for (const db::StoredAnchor& anchor : anchors) {
        certificates.push_back(anchor.certificate);
    }
    return certificates;
}

template <typename Party>
const Party* findParty(const Snapshot::ByMpId<Party>& parties, std::string_view mpId) {
    const auto found = parties.find(mpId);
    return found == parties.end() ? nullptr : &found->second;
}

}  // namespace

Snapshot::Snapshot(db::RegistryContent content, const Clock& clock, Calendar calendar)
    : version_(content.version),
      anchors_(std::move(content.anchors)),
      trust_(TrustStore::of(certificatesIn(anchors_))),
      serverTrust_(TrustStore::withSystemAuthorities(certificatesIn(anchors_))),
      removedOwnCertificates_(std::move(content.removedOwnCertificates)),
      sshKeys_(std::move(content.sshKeys)),
      emergencies_(std::move(content.emergencies)),
      clock_(clock),
      calendar_(std::move(calendar)),
      revocations_(std::move(content.crls), std::move(content.revoked)),
      told_(std::move(content.told)),
      tokens_(std::move(content.tokens)) {
    const auto index = [&](Side side, auto& parties, auto& byMpId) {
        for (auto& party : parties) {
            const MpId id = party.id;
            byCode_.emplace(SideAndCode(side, id.text()), id);
            for (const std::string& eic : party.eics) {
                byCode_.emplace(SideAndCode(side, toLower(eic)), id);
            }
            byMpId.emplace(id.text(), std::move(party));
        }
    };
    index(Side::Identity, content.identities, identities_);
    index(Side::Partner, content.partners, partners_);
    for (const auto& entry : partners_) {
        callers_.add(entry.second);
    }
    for (StoredCertificate& stored : content.certificates) {
        if (Certificates path = stored.side == Side::Identity ? pathOf(stored, clock.now()) : Certificates{};
            !path.empty()) {
            ownPaths_.emplace(stored.certificate.handle(), std::move(path));
        }
        auto& ofParty = certificates_[{stored.side, stored.party.text()}];
        ofParty.push_back(std::move(stored));
    }
}

const Identity* Snapshot::identity(std::string_view mpId) const {
    return findParty(identities_, mpId);
}

const Partner* Snapshot::partner(std::string_view mpId) const {
    return findParty(partners_, mpId);
}

bool Snapshot::knows(Side side, std::string_view mpId) const {
    return side == Side::Identity ? identities_.contains(mpId) : partners_.contains(mpId);
}

const Emergency* Snapshot::emergencyOf(const MpId& partner, Time at) const {
    const auto found = std::ranges::find_if(
        emergencies_, [&](const Emergency& each) { return each.partner == partner && each.holdsAt(at); });
    return found == emergencies_.end() ? nullptr : &*found;
}

std::optional<MpId> Snapshot::resolve(Side side, std::string_view code) const {
    const auto found = byCode_.find({side, toLower(code)});
    return found == byCode_.end() ? std::nullopt : std::optional(found->second);
}

const std::vector<StoredCertificate>& Snapshot::certificatesOf(Side side, std::string_view mpId) const {
    const auto found = certificates_.find({side, std::string(mpId)});
    return found == certificates_.end() ? noCertificates_ : found->second;
}

std::vector<StoredCertificate> Snapshot::allCertificates(Side side) const {
    std::vector<StoredCertificate> all;
    // The map is ordered by side first, so thousands of partners cost nothing when our own are wanted.
    for (auto entry = certificates_.lower_bound({side, ""}); entry != certificates_.end() && entry->first.first == side;
         ++entry) {
        all.insert(all.end(), entry->second.begin(), entry->second.end());
    }
    return all;
}

Standing Snapshot::standingOf(const StoredCertificate& stored, Time at, const Certificates& moreIntermediates) const {
    if (Standing dates = checkDates(stored.certificate, at); !dates.isGood()) {
        return dates;
    }
    const Partner* holder = stored.side == Side::Partner ? partner(stored.party.text()) : nullptr;
    if (!holder || !securesFiles(stored.uses)) {
        return revocationOf(stored);
    }
    TrustPath path = trust_.findPath(stored.certificate, stored.chain, at);
    if (path.fault && !moreIntermediates.empty()) {
        Certificates intermediates = stored.chain;
        intermediates.insert(intermediates.end(), moreIntermediates.begin(), moreIntermediates.end());
        path = trust_.findPath(stored.certificate, intermediates, at);
    }
    Standing revocation = checkRevocation(stored, path.certificates);
    if (revocation.revokedAt) {
        return revocation;
    }
    // It may have been added under a more lenient policy than the partner has now.
    if (const Findings refusals = checkProfile(stored.certificate, holder->policy).refusals; !refusals.empty()) {
        return {CertificateStatus::Distrusted, "breaks the partner's policy: " + refusals.front().detail};
    }
    return path.fault ? untrustedStanding(*path.fault, holder->policy) : revocation.under(holder->policy);
}

Standing Snapshot::revocationOf(const StoredCertificate& stored) const {
    return checkRevocation(stored, pathOf(stored, clock_.now()));
}

Standing Snapshot::checkRevocation(const StoredCertificate& stored, const Certificates& path) const {
    // Even if it no longer leads to an anchor.
    if (const auto revocation = revocations_.findLasting(stored.certificate)) {
        return revokedStanding(*revocation);
    }
    // Its CRL is not fetched after that, and would soon count as unchecked.
    return revocations_.check(path, std::min(clock_.now(), stored.certificate.notAfter() + reviewPeriod));
}

Certificates Snapshot::pathOf(const StoredCertificate& stored, Time now) const {
    if (const auto own = ownPaths_.find(stored.certificate.handle()); own != ownPaths_.end()) {
        return own->second;
    }
    return trust_.findPath(stored.certificate, stored.chain, nearestValidTime(stored.certificate, now)).certificates;
}

const db::Told& Snapshot::toldOf(const StoredCertificate& own) const {
    const auto found = told_.empty() ? told_.end() : told_.find({own.party.text(), own.certificate.sha256()});
    return found == told_.end() ? nobody_ : found->second;
}

}  // namespace marktbote
