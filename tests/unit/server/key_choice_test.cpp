#include "server/trust/key_choice.h"

#include "tests/unit/server/trial_registry.h"

namespace marktbote::test::key_choice {
namespace {

using enum CertificateUse;

// Today is a Tuesday. Three whole working days have passed since last Wednesday, and only two since Thursday.
constexpr int lastWednesday = -6;
constexpr int lastThursday = -5;

Partner partnerWith(Policy policy, bool knowsLegacyKey) {
    Partner partner = TrialRegistry::usualPartner();
    partner.policy = policy;
    partner.knowsLegacyKey = knowsLegacyKey;
    return partner;
}

std::string nameOfChoice(const std::optional<Credential>& chosen, const TrialRegistry& registry) {
    return chosen ? registry.nameOf(chosen->certificate) : "none";
}

SealKeys sealKeysOf(const TrialRegistry& registry, const Link& link = {As2}) {
    return chooseSealKeys(registry.snapshot(), TrialRegistry::us(), registry.partner(), link, TrialRegistry::today());
}

std::optional<Problem> problemOfSealing(const TrialRegistry& registry, const Link& link = {As2}) {
    try {
        sealKeysOf(registry, link);
        return std::nullopt;
    } catch (const Refusal& refusal) {
        return refusal.problem();
    }
}

TEST(KeyChoice, WhichOfOursSigns) {
    struct Case {
        std::string title;
        TrialCertificates ours;
        std::string signer;
        Policy policy = Policy::Market;
        bool knowsLegacyKey = false;
        Link link{As2};
    };
    const TrialCertificate old{"old"};
    const TrialCertificate legacy{.name = "legacy", .uses = {As2, Legacy}};
    const TrialCertificates forMail{{.name = "for a", .uses = {Email}, .mailAddress = "a@us.invalid"},
                                    {.name = "for b", .uses = {Email}, .mailAddress = "b@us.invalid"}};
    const std::vector<Case> cases{
        {"there is no certificate", {}, "none"},
        {"the only one needs no announcement", {old}, "old"},
        {"the successor is not announced", {old, {"new"}}, "old"},
        {"announced today", {old, {.name = "new", .announcedOnDay = 0}}, "old"},
        {"announced two working days and a weekend ago", {old, {.name = "new", .announcedOnDay = lastThursday}}, "old"},
        {"announced three working days ago", {old, {.name = "new", .announcedOnDay = lastWednesday}}, "new"},
        {"announced, but not valid yet", {old, {.name = "new", .firstDay = 1, .announcedOnDay = -30}}, "old"},
        {"the newest of those that are announced",
         {{.name = "old", .announcedOnDay = -60}, {.name = "new", .announcedOnDay = -30}, {"newest"}},
         "new"},
        {"the old one has expired", {{.name = "old", .lastDay = -1}, {"new"}}, "new"},
        {"the only one has expired", {{.name = "old", .lastDay = -1}}, "none"},
        {"the old one is revoked", {{.name = "old", .isRevoked = true}, {"new"}}, "new"},
        {"the announced one is revoked", {old, {.name = "new", .isRevoked = true, .announcedOnDay = -30}}, "old"},
        {"our own CA need not be an anchor", {{.name = "old", .isFromUnknownCa = true}}, "old"},
        {"an EC key never signs", {{.name = "EC", .hasEcKey = true}}, "none"},
        {"nor if it is announced", {old, {.name = "EC", .hasEcKey = true, .announcedOnDay = -30}}, "old"},
        {"a certificate for another use", {{.name = "old", .uses = {Container}}}, "none"},
        {"a legacy key is not for a market partner", {legacy}, "none"},
        {"nor if that partner is said to know it", {legacy, old}, "old", Policy::Market, true},
        {"a compatible partner that knows the legacy key", {old, legacy}, "legacy", Policy::Compatible, true},
        {"a compatible partner that does not know it", {legacy, old}, "old", Policy::Compatible},
        {"a legacy key as the last resort", {legacy}, "legacy", Policy::Compatible},
        {"a legacy key with no other use serves every use",
         {{.name = "legacy", .uses = {Legacy}}},
         "legacy",
         Policy::Compatible,
         true,
         {Container}},
        {.title = "e-mail goes by our address", .ours = forMail, .signer = "for b", .link = {Email, "b@us.invalid"}},
        {.title = "in any letter case", .ours = forMail, .signer = "for b", .link = {Email, "B@Us.Invalid"}},
        {.title = "none has our address", .ours = forMail, .signer = "none", .link = {Email, "c@us.invalid"}},
    };
    for (const Case& each : cases) {
        const TrialRegistry registry(each.ours, {}, partnerWith(each.policy, each.knowsLegacyKey));
        const auto signer = chooseSigner(registry.snapshot(), TrialRegistry::us(), &registry.partner(), each.link,
                                         TrialRegistry::today());
        EXPECT_EQ(nameOfChoice(signer, registry), each.signer) << each.title;
    }
}

TEST(KeyChoice, WithoutAPartnerTheOldestSignsAndNoLegacyKey) {
    const TrialRegistry registry(
        {{.name = "legacy", .uses = {As2, Legacy}}, {"old"}, {.name = "new", .announcedOnDay = -30}}, {});
    const auto signer = chooseSigner(registry.snapshot(), TrialRegistry::us(), nullptr, {As2}, TrialRegistry::today());
    EXPECT_EQ(nameOfChoice(signer, registry), "old");
}

TEST(KeyChoice, WhichOfOursSignsAReceipt) {
    struct Case {
        std::string title;
        TrialCertificates ours;
        /// The certificate that the partner has encrypted to. Empty if the message did not open.
        std::string used;
        std::string signer;
        Policy policy = Policy::Market;
    };
    const TrialCertificate old{"old"};
    const TrialCertificate announced{.name = "new", .announcedOnDay = lastWednesday};
    const std::vector<Case> cases{
        {"the partner still uses the old one", {old, announced}, "old", "old"},
        {"the partner uses the announced one", {old, announced}, "new", "new"},
        {"the partner uses the new one early", {old, {.name = "new", .announcedOnDay = lastThursday}}, "new", "old"},
        {"the partner uses one that is not announced", {old, {"new"}}, "new", "old"},
        {"the message did not open", {old, announced}, "", "new"},
        {"the used one has expired", {{.name = "old", .lastDay = -1}, {"new"}}, "old", "new"},
        {"the used one is revoked", {{.name = "old", .isRevoked = true}, {"new"}}, "old", "new"},
        {"the used one has an EC key", {{.name = "EC", .hasEcKey = true}, old}, "EC", "old"},
        {"a legacy key is no successor, and never too new",
         {old, {.name = "legacy", .uses = {As2, Legacy}}},
         "legacy",
         "legacy",
         Policy::Compatible},
        {"none can sign", {{.name = "old", .lastDay = -1}}, "old", "none"},
    };
    for (const Case& each : cases) {
        const TrialRegistry registry(each.ours, {}, partnerWith(each.policy, false));
        const auto used = each.used.empty() ? std::nullopt : std::optional(credentialOf(registry.stored(each.used)));
        const auto signer = chooseReceiptSigner(registry.snapshot(), TrialRegistry::us(), &registry.partner(), {As2},
                                                used, TrialRegistry::today());
        EXPECT_EQ(nameOfChoice(signer, registry), each.signer) << each.title;
    }
}

TEST(KeyChoice, WhichOfThePartnersIsEncryptedTo) {
    struct Case {
        std::string title;
        TrialCertificates theirs;
        std::string recipient;
        Policy policy = Policy::Market;
        Link link{As2};
    };
    const TrialCertificate old{"old"};
    const TrialCertificate fromUnknownCa{.name = "new", .firstDay = -1, .isFromUnknownCa = true};
    const std::vector<Case> cases{
        {"the only one", {old}, "old"},
        {"the newest", {old, {"new", -1}}, "new"},
        {"the newest, whichever was added last", {{"new", -1}, old}, "new"},
        {"of two that start together, the one added last", {old, {"twin"}}, "twin"},
        {"the newest is not valid yet", {old, {"new", 1}}, "old"},
        {"the newest has expired", {old, {"new", -50, -1}}, "old"},
        {"the newest is revoked", {old, {.name = "new", .firstDay = -1, .isRevoked = true}}, "old"},
        {"the newest has an EC key", {old, {.name = "new", .firstDay = -1, .hasEcKey = true}}, "old"},
        {"the newest is for another use", {old, {.name = "new", .firstDay = -1, .uses = {Container}}}, "old"},
        {"the newest is from an unknown CA", {old, fromUnknownCa}, "old"},
        {"the compatible policy needs no CA", {old, fromUnknownCa}, "new", Policy::Compatible},
        {"e-mail goes by the partner's address",
         {{.name = "for a", .uses = {Email}, .mailAddress = "a@them.invalid"},
          {.name = "for b", .firstDay = -1, .uses = {Email}, .mailAddress = "b@them.invalid"}},
         "for a",
         Policy::Market,
         {Email, "", "a@them.invalid"}},
    };
    for (const Case& each : cases) {
        const TrialRegistry registry({{.name = "ours", .uses = {As2, Email}}}, each.theirs,
                                     partnerWith(each.policy, false));
        EXPECT_EQ(registry.nameOf(sealKeysOf(registry, each.link).recipient), each.recipient) << each.title;
        EXPECT_TRUE(canEncryptTo(registry.snapshot(), registry.partner(), each.link, TrialRegistry::today()))
            << each.title;
    }
}

TEST(KeyChoice, WhyNoneOfThePartnersIsEncryptedTo) {
    struct Case {
        std::string title;
        TrialCertificates theirs;
        std::string english;
        std::string german;
        Blame blame = Blame::AsCodeSays;
        Link link{As2};
    };
    const TrialCertificate expired{.name = "expired", .lastDay = -1};
    const TrialCertificate fromUnknownCa{.name = "unknown", .isFromUnknownCa = true};
    const std::vector<Case> cases{
        {"there is none", {}, "no usable certificate with the use as2", "kein nutzbares Zertifikat"},
        {"it has expired", {expired}, "expired at 2027-06-14", "ist am 14.06.2027"},
        {"it is not valid yet", {{"next", 1}}, "is not valid before 2027-06-16", "ist erst ab dem 16.06.2027"},
        {"it is revoked", {{.name = "revoked", .isRevoked = true}}, "was revoked", "gesperrt"},
        {"it has an EC key", {{.name = "EC", .hasEcKey = true}}, "has an EC key", "hat einen EC-Schlüssel"},
        {"we may have removed its CA",
         {fromUnknownCa},
         "does not lead to a trusted CA",
         "keine vertrauenswürdige CA",
         Blame::MaybeUs},
        {"of two faults, the one that may be ours counts",
         {fromUnknownCa, expired},
         "expired at",
         "abgelaufen",
         Blame::MaybeUs},
        {"it is for another address",
         {{.name = "for a", .uses = {Email}, .mailAddress = "a@them.invalid"}},
         "the use email and the address b@them.invalid",
         "für die Adresse b@them.invalid",
         Blame::AsCodeSays,
         {Email, "", "b@them.invalid"}},
    };
    for (const Case& each : cases) {
        SCOPED_TRACE(each.title);
        const TrialRegistry registry({{.name = "ours", .uses = {As2, Email}}}, each.theirs);
        const Problem problem = problemOfSealing(registry, each.link).value();
        EXPECT_EQ(problem.code, ProblemCode::NoCertificate);
        EXPECT_EQ(problem.blame, each.blame);
        EXPECT_THAT(problem.detail.detail(Language::English), HasSubstr(each.english));
        EXPECT_THAT(problem.detail.detail(Language::German), HasSubstr(each.german));
        EXPECT_THAT(problem.detail.remedy(Language::German), HasSubstr("`marktbote cert add`"));
        EXPECT_FALSE(canEncryptTo(registry.snapshot(), registry.partner(), each.link, TrialRegistry::today()));
    }
}

TEST(KeyChoice, TheLackOfASignerIsOurFault) {
    const TrialRegistry registry({{.name = "ours", .lastDay = -1}}, {{"theirs"}});
    const Problem problem = problemOfSealing(registry).value();
    EXPECT_EQ(problem.code, ProblemCode::NoCertificate);
    EXPECT_EQ(problem.blame, Blame::Us);
    EXPECT_THAT(problem.detail.text(), HasSubstr("to sign with"));
}

TEST(KeyChoice, AnUnreadableKeyIsNotPassedOverForItsUnannouncedSuccessor) {
    const TrialRegistry registry({{.name = "old", .isKeyUnreadable = true}, {"new"}}, {{"theirs"}});
    EXPECT_THAT(failureOf<KeyUnreadable>([&] { sealKeysOf(registry); }),
                HasSubstr("does not open under the master key"));
}

}  // namespace
}  // namespace marktbote::test::key_choice
