#include "server/channels/list.h"
#include "server/exchange/inbound/judge.h"
#include "server/trust/key_choice.h"
#include "server/trust/tls_choice.h"
#include "tests/unit/support/helpers.h"
#include "tests/unit/support/keys.h"

namespace marktbote::test {
namespace {

using std::chrono::days;

class RegistryTest : public testing::Test {
protected:
    void add(Side side, const Credential& credential, std::set<CertificateUse> uses = {CertificateUse::As2}) {
        const auto key = side == Side::Identity ? std::optional(credential.key) : std::nullopt;
        const Time addedAt = keys().now + Duration(certificates.size());
        certificates.push_back({side,
                                side == Side::Identity ? us : partner.id,
                                credential.certificate,
                                {},
                                std::move(uses),
                                key,
                                addedAt});
    }

    TrustSnapshot snapshot() const {
        const Certificate& anchor = keys().authority.certificate();
        const CrlState crl{
            .source = {anchor, keys().ours.certificate.crlPoints()},
            .list = std::make_shared<RevocationList>(
                keys().authority.issueCrl(keys().now, keys().now + days(1), revoked), Certificates{anchor}),
            .checkedAt = keys().now};
        return {{.version = 1,
                 .anchors = {{anchor, keys().now}},
                 .identities = {{.id = us}},
                 .partners = {partner},
                 .certificates = certificates,
                 .crls = {crl},
                 .told = told},
                clock,
                {}};
    }

    SealKeys keysOn(int day) const {
        return chooseSealKeys(snapshot(), us, partner, linkOver(Channel::As2), keys().now + days(day));
    }

    std::string verdictOn(int day, const SealKeys& sealing) const {
        const NamedFile file{"a.txt", Bytes("UNB+UNOC:3+9900123400007+4012345393651+261220:1200+R'")};
        const Arrival arrival{.channel = Channel::As2,
                              .claim = {{partner.id.text()}, {us.text()}},
                              .wire = sealContainer(file, {}, sealing, keys().now, smallSpool()).entity.serialise()};
        const auto problem =
            judgeArrival(arrival, makeRuleBook().of(Channel::As2), keys().now + days(day), snapshot(), {}, smallSpool())
                .inbound.message.problem;
        return problem ? std::string(nameOf(problem->code)) : "accepted";
    }

    MpId us = MpId::require("4012345393651", "");
    Partner partner{.id = MpId::require("9900123400007", ""),
                    .routes = {{Domain::Market, Channel::As2, "https://a.example/"}}};
    std::vector<StoredCertificate> certificates;
    Certificates revoked;
    decltype(db::RegistryContent::told) told;
    SystemClock clock;
};

TEST_F(RegistryTest, WeEncryptToTheNewestAndUnannouncedSignWithTheOldest) {
    const Credential ourNext = keys().reissue(keys().ours, 50, 200);
    const Credential theirNext = keys().reissue(keys().theirs, 50, 150);
    add(Side::Identity, keys().ours);
    add(Side::Identity, ourNext);
    add(Side::Partner, theirNext);
    add(Side::Partner, keys().theirs);
    EXPECT_EQ(keysOn(49).recipient, keys().theirs.certificate);
    EXPECT_EQ(keysOn(51).recipient, theirNext.certificate);
    EXPECT_EQ(keysOn(99).signer.certificate, keys().ours.certificate);
    EXPECT_EQ(keysOn(101).signer.certificate, ourNext.certificate);
    EXPECT_THAT(failureOf<Refusal>([&] { keysOn(151); }), HasSubstr("expired at"));
    EXPECT_THAT(failureOf<Refusal>([&] { keysOn(201); }), HasSubstr("to sign with"));
}

TEST_F(RegistryTest, ARevokedCertificateGivesWayAtOnce) {
    const Credential ourNext = keys().reissue(keys().ours, -1, 200);
    const Credential theirNext = keys().reissue(keys().theirs, -1, 200);
    add(Side::Identity, keys().ours);
    add(Side::Identity, ourNext);
    add(Side::Partner, keys().theirs);
    add(Side::Partner, theirNext);
    revoked = {keys().ours.certificate, theirNext.certificate};
    EXPECT_EQ(keysOn(0).signer.certificate, ourNext.certificate);
    EXPECT_EQ(keysOn(0).recipient, keys().theirs.certificate);
    EXPECT_EQ(verdictOn(0, {keys().theirs, ourNext.certificate}), "accepted");
    EXPECT_EQ(verdictOn(0, {theirNext, ourNext.certificate}), "bad-certificate");
    EXPECT_EQ(verdictOn(0, {keys().theirs, keys().ours.certificate}), "undecryptable");
}

TEST_F(RegistryTest, OnlyAPartnerThatWasToldGetsTheNewSignature) {
    const Credential ourNext = keys().reissue(keys().ours, -1, 200);
    add(Side::Identity, keys().ours);
    add(Side::Identity, ourNext);
    add(Side::Partner, keys().theirs);
    db::Told& partners = told[{us.text(), ourNext.certificate.sha256()}];
    partners["9900000000001"] = keys().now;
    EXPECT_EQ(keysOn(30).signer.certificate, keys().ours.certificate);
    partners[partner.id.text()] = keys().now;
    EXPECT_EQ(keysOn(2).signer.certificate, keys().ours.certificate);
    EXPECT_EQ(keysOn(30).signer.certificate, ourNext.certificate);
}

TEST_F(RegistryTest, BothGenerationsAreAcceptedWhileTheyAreValid) {
    const Credential ourNext = keys().reissue(keys().ours, 50, 200);
    const Credential theirNext = keys().reissue(keys().theirs, 50, 200);
    add(Side::Identity, keys().ours);
    add(Side::Identity, ourNext);
    add(Side::Partner, keys().theirs);
    add(Side::Partner, theirNext);
    EXPECT_EQ(verdictOn(49, {theirNext, keys().ours.certificate}), "bad-certificate");
    EXPECT_EQ(verdictOn(60, {theirNext, keys().ours.certificate}), "accepted");
    EXPECT_EQ(verdictOn(60, {keys().theirs, ourNext.certificate}), "accepted");
    EXPECT_EQ(verdictOn(101, {keys().theirs, ourNext.certificate}), "bad-certificate");
    EXPECT_EQ(verdictOn(101, {theirNext, keys().ours.certificate}), "undecryptable");
}

TEST_F(RegistryTest, ALegacyKeyIsNeverUsedWithAMarketPartner) {
    add(Side::Identity, keys().ours, {CertificateUse::As2, CertificateUse::Legacy});
    add(Side::Partner, keys().theirs);
    EXPECT_EQ(verdictOn(0, keys().sealing()), "undecryptable");
    EXPECT_THAT(failureOf<Refusal>([&] { keysOn(0); }), HasSubstr("to sign with"));
    partner.policy = Policy::Compatible;
    EXPECT_EQ(verdictOn(0, keys().sealing()), "accepted");
}

TEST_F(RegistryTest, ACertificateServesOnlyItsUse) {
    add(Side::Identity, keys().ours);
    add(Side::Partner, keys().theirs, {CertificateUse::Email});
    EXPECT_EQ(verdictOn(0, keys().sealing()), "bad-certificate");
}

TEST_F(RegistryTest, AnUnreadableKeyIsOurFaultAndNoVerdict) {
    add(Side::Identity, keys().ours);
    add(Side::Partner, keys().theirs);
    certificates.front().key.reset();
    EXPECT_EQ(verdictOn(0, keys().sealing()), "not-judged");
}

TEST_F(RegistryTest, TlsPrefersTheNameThenValidityThenTheNewest) {
    const std::vector<Credential> all{keys().reissue(keys().ours, -1, 10, "a.example"),
                                      keys().reissue(keys().ours, 5, 20, "a.example"),
                                      keys().reissue(keys().ours, -1, 20, "b.example")};
    for (const Credential& credential : all) {
        add(Side::Identity, credential, {CertificateUse::TlsServer});
    }
    const auto chosen = [&](const std::string& name, int day) {
        return chooseTlsCredential(snapshot(), name, "a.example", keys().now + days(day)).value().certificate;
    };
    EXPECT_EQ(chosen("a.example", 0), all[0].certificate);
    EXPECT_EQ(chosen("a.example", 6), all[1].certificate);
    EXPECT_EQ(chosen("B.example", 0), all[2].certificate);
    EXPECT_EQ(chosen("", 0), all[0].certificate);
}

}  // namespace
}  // namespace marktbote::test
