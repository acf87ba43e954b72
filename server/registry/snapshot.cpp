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

Snapshot::Snapshot(db::RegistryContent content)
    : version_(content.version),
      anchors_(std::move(content.anchors)),
      trust_(TrustStore::of(certificatesIn(anchors_))),
      serverTrust_(TrustStore::withSystemAuthorities(certificatesIn(anchors_))),
      sshKeys_(std::move(content.sshKeys)),
      emergencies_(std::move(content.emergencies)) {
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
    const Partner* holder = stored.side == Side::Partner ? partner(stored.party.text()) : nullptr;
    if (!holder || !securesFiles(stored.uses)) {
        return checkDates(stored.certificate, at);
    }
    Certificates intermediates = stored.chain;
    intermediates.insert(intermediates.end(), moreIntermediates.begin(), moreIntermediates.end());
    Standing standing = checkStanding(stored.certificate, intermediates, trust_, holder->policy, at);
    // It may have been added under a more lenient policy than the partner has now.
    const Findings refusals = checkProfile(stored.certificate, holder->policy).refusals;
    if (standing.isGood() && !refusals.empty()) {
        return {CertificateStatus::Distrusted, "breaks the partner's policy: " + refusals.front().detail};
    }
    return standing;
}

bool securesFiles(const std::set<CertificateUse>& uses) {
    using enum CertificateUse;
    return uses.contains(As2) || uses.contains(Email) || uses.contains(Container) || uses.contains(Legacy);
}

}  // namespace marktbote
