// A TrustSnapshot with one identity and one partner, built in memory from a short description of each certificate.
#pragma once

#include "server/trust/trust_snapshot.h"
#include "tests/unit/support/helpers.h"
#include "tests/unit/support/keys.h"

namespace marktbote::test {

/// All days count from TrialRegistry::today().
struct TrialCertificate {
    std::string name;
    int firstDay = -100;
    int lastDay = 300;
    std::set<CertificateUse> uses{CertificateUse::As2};
    std::string mailAddress = "edi@trial.invalid";
    bool hasEcKey = false;
    bool isRevoked = false;
    bool isFromUnknownCa = false;
    /// These two are for our own certificates.
    std::optional<int> announcedOnDay;
    bool isKeyUnreadable = false;
};
using TrialCertificates = std::vector<TrialCertificate>;

class TrialRegistry {
public:
    /// A Tuesday, with no holiday in the two weeks before it or the eight weeks after it.
    static Time today() { return at("2027-06-15T10:00:00Z"); }
    static Time day(int fromToday) { return today() + std::chrono::days(fromToday); }
    static MpId us() { return MpId::require("4012345393651", ""); }
    static Partner usualPartner() {
        return {.id = MpId::require("9900123400007", ""),
                .routes = {{Domain::Market, Channel::As2, "https://partner.invalid/"}}};
    }

    /// The certificates count as added a day apart, in the order of their list.
    TrialRegistry(const TrialCertificates& ours, const TrialCertificates& theirs, Partner partner = usualPartner())
        : partner_(std::move(partner)), snapshot_(makeContent(ours, theirs), clock_, {}) {}

    const TrustSnapshot& snapshot() const { return snapshot_; }
    const Partner& partner() const { return partner_; }
    const StoredCertificate& stored(const std::string& name) const { return byName_.at(name); }

    std::string nameOf(const Certificate& certificate) const {
        const auto found =
            std::ranges::find(byName_, certificate, [](const auto& each) { return each.second.certificate; });
        return found == byName_.end() ? "a stranger's" : found->first;
    }

private:
    class FixedClock final : public Clock {
    public:
        Time now() const override { return today(); }
    };

    static const TrialAuthority& trustedAuthority() {
        static const TrialAuthority authority("Trusted CA", "http://trial.invalid/trusted.crl", today());
        return authority;
    }

    static Credential issue(const TrialCertificate& wanted, Side side) {
        static const TrialAuthority unknownAuthority("Unknown CA", "http://trial.invalid/unknown.crl", today());
        const PrivateKey& rsaKey = side == Side::Identity ? keys().ours.key : keys().theirs.key;
        return (wanted.isFromUnknownCa ? unknownAuthority : trustedAuthority())
            .issue({wanted.name, "", day(wanted.firstDay), day(wanted.lastDay), wanted.mailAddress},
                   wanted.hasEcKey ? PrivateKey::generateBrainpool() : rsaKey);
    }

    db::RegistryContent makeContent(const TrialCertificates& ours, const TrialCertificates& theirs) {
        const Certificate& anchor = trustedAuthority().certificate();
        db::RegistryContent content{
            .version = 1, .anchors = {{anchor, day(-400)}}, .identities = {{.id = us()}}, .partners = {partner_}};
        Certificates revoked;
        for (const Side side : {Side::Identity, Side::Partner}) {
            for (const TrialCertificate& wanted : side == Side::Identity ? ours : theirs) {
                const Certificate certificate = add(wanted, side, content);
                if (wanted.isRevoked) {
                    revoked.push_back(certificate);
                }
            }
        }
        const std::string crl = trustedAuthority().issueCrl(day(-1), day(1), revoked);
        content.crls = {{.source = {anchor, {"http://trial.invalid/trusted.crl"}},
                         .list = std::make_shared<RevocationList>(crl, Certificates{anchor}),
                         .checkedAt = today()}};
        return content;
    }

    Certificate add(const TrialCertificate& wanted, Side side, db::RegistryContent& content) {
        const Credential issued = issue(wanted, side);
        const bool isOurs = side == Side::Identity;
        content.certificates.push_back(
            {.side = side,
             .party = isOurs ? us() : partner_.id,
             .certificate = issued.certificate,
             .uses = wanted.uses,
             .key = isOurs && !wanted.isKeyUnreadable ? std::optional(issued.key) : std::nullopt,
             .addedAt = day(static_cast<int>(byName_.size()) - 90)});
        byName_.emplace(wanted.name, content.certificates.back());
        if (wanted.announcedOnDay) {
            content.told[{us().text(), issued.certificate.sha256()}][partner_.id.text()] = day(*wanted.announcedOnDay);
        }
        return issued.certificate;
    }

    FixedClock clock_;
    Partner partner_;
    std::map<std::string, StoredCertificate> byName_;
    TrustSnapshot snapshot_;
};

}  // namespace marktbote::test
