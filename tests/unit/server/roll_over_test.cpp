#include "server/trust/roll_over.h"

#include <fmt/core.h>

#include "tests/unit/server/trial_registry.h"

namespace marktbote::test::roll_over {
namespace {

using enum CertificateUse;

// Today is a Tuesday, so these days are Tuesdays too, and the day after each is one working day further.
constexpr int inTenWorkingDays = 14;
constexpr int inFifteenWorkingDays = 21;
constexpr int inThirtyWorkingDays = 42;

struct Case {
    std::string title;
    /// The concerns are about the first. The others are further certificates of the same party.
    TrialCertificates certificates;
    /// For each concern its code, and the stage with which its topic ends.
    std::vector<std::string> concerns;
};

std::vector<Concern> concernsAboutFirst(const TrialCertificates& certificates, Side side) {
    const TrialRegistry registry(side == Side::Identity ? certificates : TrialCertificates{},
                                 side == Side::Partner ? certificates : TrialCertificates{});
    return concernsAbout(registry.stored(certificates.front().name), registry.snapshot(), TrialRegistry::today());
}

void expectConcerns(const std::vector<Case>& cases, Side side) {
    for (const Case& each : cases) {
        std::vector<std::string> found;
        for (const Concern& concern : concernsAboutFirst(each.certificates, side)) {
            found.push_back(concern.finding.code + concern.topic.substr(concern.topic.rfind(' ')));
        }
        EXPECT_EQ(found, each.concerns) << each.title << ", of the " << nameOf(side);
    }
}

TrialCertificate endingOn(int lastDay, std::set<CertificateUse> uses = {As2}) {
    return {.name = "old", .lastDay = lastDay, .uses = std::move(uses)};
}

TEST(RollOver, AnExpiryWithoutASuccessorGetsMoreUrgentInStages) {
    const std::vector<Case> cases{
        {"31 working days ahead", {endingOn(inThirtyWorkingDays + 1)}, {}},
        {"30 working days ahead", {endingOn(inThirtyWorkingDays)}, {"no-successor 30"}},
        {"16 working days ahead", {endingOn(inFifteenWorkingDays + 1)}, {"no-successor 30"}},
        {"15 working days ahead", {endingOn(inFifteenWorkingDays)}, {"no-successor 15"}},
        {"11 working days ahead", {endingOn(inTenWorkingDays + 1)}, {"no-successor 15"}},
        {"10 working days ahead", {endingOn(inTenWorkingDays)}, {"no-successor 10"}},
        {"tomorrow", {endingOn(1)}, {"no-successor 10"}},
        {"expired", {endingOn(-1)}, {"no-successor 0"}},
        {"at the end of the review period", {endingOn(-30)}, {"no-successor 0"}},
        {"after the review period", {endingOn(-31)}, {}},
    };
    expectConcerns(cases, Side::Identity);
    expectConcerns(cases, Side::Partner);
}

TEST(RollOver, WhatCountsAsASuccessor) {
    const TrialCertificate old = endingOn(inFifteenWorkingDays);
    const TrialCertificate oldForMail = endingOn(inFifteenWorkingDays, {Email});
    const TrialCertificate oldForBoth = endingOn(inFifteenWorkingDays, {As2, Email});
    const std::vector<std::string> lacking{"no-successor 15"};
    expectConcerns(
        {
            {"one that is valid now and lasts longer", {old, {"new"}}, {}},
            {"one for a certificate that has expired", {endingOn(-1), {"new"}}, {}},
            {"not one that ends on the same day", {old, {.name = "new", .lastDay = inFifteenWorkingDays}}, lacking},
            {"not one that starts after a gap", {old, {"new", inFifteenWorkingDays + 1}}, lacking},
            {"not a revoked one", {old, {.name = "new", .isRevoked = true}}, lacking},
            {"not one with an EC key for an RSA key", {old, {.name = "new", .hasEcKey = true}}, lacking},
            {"not one for another use", {old, {.name = "new", .uses = {Container}}}, lacking},
            {"not one for only one of two uses", {oldForBoth, {"new"}}, lacking},
            {"one for each of two uses", {oldForBoth, {"new"}, {.name = "for mail", .uses = {Email}}}, {}},
            {"for e-mail, one with the same address", {oldForMail, {.name = "new", .uses = {Email}}}, {}},
            {"for e-mail, not one with another address",
             {oldForMail, {.name = "new", .uses = {Email}, .mailAddress = "other@trial.invalid"}},
             lacking},
        },
        Side::Partner);
}

TEST(RollOver, ASuccessorMustOverlapByTenWorkingDays) {
    const TrialCertificate old = endingOn(inFifteenWorkingDays);
    constexpr int tenWorkingDaysBeforeExpiry = inFifteenWorkingDays - inTenWorkingDays;
    expectConcerns(
        {
            {"ten working days", {old, {"new", tenWorkingDaysBeforeExpiry}}, {}},
            {"nine working days", {old, {"new", tenWorkingDaysBeforeExpiry + 1}}, {"short-overlap 0"}},
            {"no overlap, but no gap either", {old, {"new", inFifteenWorkingDays}}, {"short-overlap 0"}},
            {"a late successor that has started", {endingOn(2), {"new", -1}}, {}},
        },
        Side::Partner);
}

TEST(RollOver, OurSuccessorMustBeAnnounced) {
    const TrialCertificate old = endingOn(inFifteenWorkingDays);
    expectConcerns(
        {
            {"not announced", {old, {"new"}}, {"not-announced 15"}},
            {"not announced, and more urgent", {endingOn(inTenWorkingDays), {"new"}}, {"not-announced 10"}},
            {"announced today", {old, {.name = "new", .announcedOnDay = 0}}, {}},
            {"the expiry is far off", {endingOn(inThirtyWorkingDays + 1), {"new"}}, {}},
            {"no partner has a route for its use",
             {endingOn(inFifteenWorkingDays, {Container}), {.name = "new", .uses = {Container}}},
             {}},
            {"late as well", {old, {"new", inTenWorkingDays}}, {"short-overlap 0", "not-announced 15"}},
        },
        Side::Identity);
}

TEST(RollOver, AnUnreadableKeyAndARevocationNeedAttentionAtOnce) {
    expectConcerns(
        {
            {"unreadable", {{.name = "old", .isKeyUnreadable = true}}, {"unreadable 0"}},
            {"unreadable and expiring",
             {{.name = "old", .lastDay = inTenWorkingDays, .isKeyUnreadable = true}},
             {"unreadable 0", "no-successor 10"}},
            {"unreadable and long expired",
             {{.name = "old", .lastDay = -60, .isKeyUnreadable = true}},
             {"unreadable 0"}},
            {"revoked", {{.name = "old", .isRevoked = true}}, {"revoked 0"}},
            {"the expiry of a revoked one does not matter",
             {{.name = "old", .lastDay = inTenWorkingDays, .isRevoked = true}},
             {"revoked 0"}},
        },
        Side::Identity);
}

TEST(RollOver, OnlyOurOwnTlsCertificatesAreWatched) {
    const TrialCertificates forTls{endingOn(inTenWorkingDays, {TlsServer})};
    expectConcerns({{"TLS", forTls, {"no-successor 10"}}}, Side::Identity);
    expectConcerns({{"TLS", forTls, {}}}, Side::Partner);
}

/// An open alert is found again by its topic, also by the next release.
TEST(RollOver, TheTopicNamesTheCodeTheHolderTheCertificateAndTheStage) {
    const TrialRegistry registry({}, {endingOn(inTenWorkingDays)});
    const StoredCertificate& old = registry.stored("old");
    EXPECT_EQ(concernsAbout(old, registry.snapshot(), TrialRegistry::today()).at(0).topic,
              fmt::format("no-successor partner 9900123400007 {} 10", old.certificate.sha256()));
}

TEST(RollOver, EachConcernIsWordedInBothLanguages) {
    struct Words {
        Side side;
        TrialCertificates certificates;
        std::string english;
        std::string german;
    };
    const TrialCertificate old = endingOn(inFifteenWorkingDays);
    const TrialCertificate revoked{.name = "old", .isRevoked = true};
    const std::vector<Words> cases{
        {Side::Identity,
         {endingOn(inFifteenWorkingDays, {As2, Email})},
         "of our identity 4012345393651 expires on 2027-07-06, within 15 working days, and has no successor for as2 "
         "and "
         "email, which RzÜ 5.5 wants 10 working days ahead; get one with `marktbote cert request`",
         "unserer MP-ID 4012345393651 läuft am 06.07.2027 ab, also innerhalb von 15 Werktagen. Für die Verwendung as2 "
         "und email gibt es kein Nachfolgezertifikat"},
        {Side::Partner,
         {endingOn(-1)},
         "of the partner 9900123400007 expired on 2027-06-14 and has no successor",
         "des Marktpartners 9900123400007 ist am 14.06.2027 abgelaufen. Für"},
        {Side::Partner,
         {old, {"new", inTenWorkingDays}},
         "and its successor starts only on 2027-06-29",
         "Werktagen. Das Nachfolgezertifikat gilt erst ab dem 29.06.2027"},
        {Side::Identity,
         {old, {"new"}},
         "has not been announced to 9900123400007 (RzÜ 11); use",
         "noch nicht angekündigt: 9900123400007 (RzÜ 11). Kündigen Sie"},
        {Side::Partner, {revoked}, "(RzÜ 11); ask the partner for one", "(RzÜ 11). Fordern Sie"},
        {Side::Partner,
         {revoked, {"new"}},
         "must provide a successor (RzÜ 11), and has one",
         ". Ein Nachfolgezertifikat ist bereits hinterlegt"},
        {Side::Identity,
         {{.name = "old", .isKeyUnreadable = true}},
         "does not open under the master key; add it again",
         "mit dem Hauptschlüssel nicht öffnen lässt. Hinterlegen Sie"},
    };
    for (const Words& each : cases) {
        const Phrase detail = concernsAboutFirst(each.certificates, each.side).at(0).finding.detail;
        EXPECT_THAT(detail.text(Language::English), HasSubstr(each.english));
        EXPECT_THAT(detail.text(Language::German), testing::StartsWith("Das Zertifikat "));
        EXPECT_THAT(detail.text(Language::German), HasSubstr(each.german));
    }
}

}  // namespace
}  // namespace marktbote::test::roll_over
