#include "server/registry/snapshot.h"

#include <fmt/core.h>

#include "base/text.h"

namespace marktbote {
namespace {

Certificates outsideSmPki(Certificates certificates) {
    std::erase_if(certificates, [](const Certificate& each) { return smpki::pkiOf(each).has_value(); });
    return certificates;
}

template <typename Party>
const Party* findParty(const Snapshot::ByMpId<Party>& parties, std::string_view mpId) {
    const auto found = parties.find(mpId);
    return found == parties.end() ? nullptr : &found->second;
}

}  // namespace

Snapshot::Snapshot(db::RegistryContent content, const Clock& clock, Calendar calendar, Mode mode)
    : version_(content.version),
      anchors_(std::move(content.anchors)),
      mode_(mode),
      trust_(TrustStore::of(outsideSmPki(anchorCertificates()))),
      serverTrust_(TrustStore::withSystemAuthorities(outsideSmPki(anchorCertificates()))),
      smPki_(anchorCertificates(), mode),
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
        if (Certificates path = stored.side == Side::Identity && !securesAs4(stored.uses) ? pathOf(stored, clock.now())
                                                                                          : Certificates{};
            !path.empty()) {
            ownPaths_.emplace(stored.certificate.handle(), std::move(path));
        }
        auto& ofParty = certificates_[{stored.side, stored.party.text()}];
        ofParty.push_back(std::move(stored));
    }
}

Certificates Snapshot::anchorCertificates() const {
    Certificates certificates;
    std::ranges::transform(anchors_, std::back_inserter(certificates), &db::StoredAnchor::certificate);
    return certificates;
}

TrustStore Snapshot::directoryTrust() const {
    Certificates anchors = outsideSmPki(anchorCertificates());
    std::ranges::copy(smPki_.roots(), std::back_inserter(anchors));
    std::ranges::copy_if(smPki_.others(), std::back_inserter(anchors), [&](const Certificate& each) {
        const TrustPath path = smPki_.findPath(each, {}, clock_.now());
        return each.isAuthority() && !path.fault && !checkSmPkiPath(path.certificates).revokedAt;
    });
    return TrustStore::withSystemAuthorities(anchors);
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
    if (securesAs4(stored.uses)) {
        const TrustPath path = smPki_.findPath(stored.certificate, stored.chain, at);
        const Standing revocation = checkRevocation(stored, path.certificates);
        return path.fault && !revocation.revokedAt ? untrustedInSmPki(*path.fault) : revocation;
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
    if (const std::string breach = findBreach(stored.certificate, holder->policy); !breach.empty()) {
        return {CertificateStatus::Distrusted, "breaks the partner's policy: " + breach};
    }
    return path.fault ? untrustedStanding(*path.fault, holder->policy) : revocation.under(holder->policy);
}

std::string Snapshot::findBreach(const Certificate& certificate, Policy policy) const {
    return objections_.obtain(certificate.sha256() + std::string(nameOf(policy)), [&] {
        const Findings refusals = checkProfile(certificate, policy).refusals;
        return refusals.empty() ? "" : refusals.front().detail;
    });
}

Standing Snapshot::revocationOf(const StoredCertificate& stored) const {
    return checkRevocation(stored, pathOf(stored, clock_.now()));
}

Standing Snapshot::checkRevocation(const StoredCertificate& stored, const Certificates& path) const {
    // Even if it no longer leads to an anchor.
    if (const auto revocation = revocations_.findLasting(stored.certificate)) {
        return revokedStanding(*revocation);
    }
    if (Standing whole = securesAs4(stored.uses) ? checkSmPkiPath(path) : Standing{}; whole.revokedAt) {
        return whole;
    }
    // Its CRL is not fetched after that, and would soon count as unchecked.
    return revocations_.check(path, std::min(clock_.now(), stored.certificate.notAfter() + reviewPeriod));
}

Certificates Snapshot::pathOf(const StoredCertificate& stored, Time now) const {
    // A path through a link ends with the old root, so none of these is kept.
    if (securesAs4(stored.uses)) {
        return smPki_.findPath(stored.certificate, stored.chain, nearestValidTime(stored.certificate, now))
            .certificates;
    }
    if (const auto own = ownPaths_.find(stored.certificate.handle()); own != ownPaths_.end()) {
        return own->second;
    }
    return trust_.findPath(stored.certificate, stored.chain, nearestValidTime(stored.certificate, now)).certificates;
}

Standing Snapshot::checkSmPkiPath(const Certificates& path) const {
    for (const Certificate& each : path) {
        // A link has the key of the root that it stands for.
        const auto ofKey = revocations_.findLastingOfKey(each);
        if (const auto revocation = ofKey || each != path.back() ? ofKey : revocations_.findRevocation(each, each)) {
            Standing standing = revokedStanding(*revocation);
            standing.reason =
                fmt::format("depends on the root {}, which {}", inQuotes(each.subject()), standing.reason);
            return standing;
        }
    }
    return revocations_.check(path, clock_.now());
}

Certificates Snapshot::crlSignersOf(const Certificate& issuer) const {
    Certificates signers{issuer};
    for (const Certificate& deputy : smpki::pkiOf(issuer) ? smPki_.deputiesOf(issuer) : Certificates{}) {
        const TrustPath path = smPki_.findPath(deputy, {}, clock_.now());
        const Standing standing = checkSmPkiPath(path.certificates);
        // TR-03109-4 4.2.3.1. A CRL signer cannot wait for the list that it signs, but the last one may revoke it.
        const bool isEntitled = deputy.isAuthority()
                                    ? standing.isGood()
                                    : !standing.revokedAt && !revocations_.findRevocation(deputy, issuer);
        if (!path.fault && isEntitled) {
            signers.push_back(deputy);
        }
    }
    return signers;
}

const db::Told& Snapshot::toldOf(const StoredCertificate& own) const {
    const auto found = told_.empty() ? told_.end() : told_.find({own.party.text(), own.certificate.sha256()});
    return found == told_.end() ? nobody_ : found->second;
}

}  // namespace marktbote
