#include <nlohmann/json.hpp>

#include "market/documents.h"
#include "market/party_rules.h"
#include "server/channels/list.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

MpId id(std::string_view text) {
    return MpId::require(text, "the test's ID");
}

Partner partnerWith(const std::string& fields) {
    return readPartner(id("9900123400007"), parseJson(R"({"name": "Netz", )" + fields + "}"));
}

Findings checkWithAllRules(const Partner& partner) {
    const RuleBook book = makeRuleBook();
    return checkPartner(partner, std::bind_front(&RuleBook::checkRoute, &book));
}

TEST(Identifiers, CheckDigitsOfAllThreeIssuers) {
    for (const char* valid :
         {"9900909000005", "9911844000000", "9800130000008", "9870018100006", "4045399000008", "4033872000058"}) {
        EXPECT_TRUE(id(valid).hasValidCheckDigit()) << valid;
    }
    for (const char* invalid : {"9900357000004", "9912345789012", "4045399000009"}) {
        EXPECT_FALSE(id(invalid).hasValidCheckDigit()) << invalid;
    }
    EXPECT_THAT(failureOf([] { id("12100006987265"); }), HasSubstr("13 digits"));
}

TEST(Identifiers, CheckCharactersOfEics) {
    for (const char* valid :
         {"10XDE-EON-NETZ-C", "10XDE-RWENET---W", "10XDE-VE-TRANSMK", "10YDE-VE-------2", "11XSWVIERNHEIMVR"}) {
        EXPECT_TRUE(isValidEic(valid)) << valid;
    }
    EXPECT_FALSE(isValidEic("11X0-1111-0762-I"));
    EXPECT_FALSE(isValidEic("FINGRID"));
}

TEST(Routes, ADatedSwitchHasAGracePeriodForReceivingOnly) {
    const Partner partner = partnerWith(R"("routes": [
        {"domain": "market", "channel": "as2", "address": "old.example/as2", "validUntil": "2027-01-15T08:00:00Z"},
        {"domain": "market", "channel": "email", "address": "new@example.org", "validFrom": "2027-01-15T08:00:00Z"}])");
    const MpId us = id("4012345393651");
    const Time change = at("2027-01-15T08:00:00Z");
    EXPECT_THAT(checkWithAllRules(partner), IsEmpty());
    EXPECT_EQ(partner.sendingRoutes(us, Domain::Market, change - Duration(1)).at(0).address, "https://old.example/as2");
    EXPECT_EQ(partner.sendingRoutes(us, Domain::Market, change).at(0).address, "new@example.org");
    EXPECT_EQ(partner.receivingRoutes(us, Domain::Market, change + routeGracePeriod - Duration(1)).size(), 2);
    EXPECT_EQ(partner.receivingRoutes(us, Domain::Market, change + routeGracePeriod).size(), 1);
    EXPECT_THAT(partner.receivingRoutes(us, Domain::Redispatch, change), IsEmpty());
}

TEST(Routes, ADayBeginsAtMidnightInGermany) {
    const Partner partner = partnerWith(R"("routes": [{"domain": "market", "channel": "as2", "address": "a.example",
        "validFrom": "2027-03-28", "validUntil": "2027-10-31"}])");
    EXPECT_EQ(partner.routes.at(0).validFrom, at("2027-03-27T23:00Z"));
    EXPECT_EQ(partner.routes.at(0).validUntil, at("2027-10-30T22:00Z"));
}

TEST(Routes, SchedulesHaveTwoMailAddressesAtATime) {
    const auto withThird = [](const std::string& endOfFirst) {
        return partnerWith(R"("routes": [
            {"domain": "schedule", "channel": "email", "address": "a@b.example", "validUntil": ")" +
                           endOfFirst + R"("},
            {"domain": "schedule", "channel": "email", "address": "b@b.example"},
            {"domain": "schedule", "channel": "email", "address": "c@b.example", "validFrom": "2027-02-01"}])");
    };
    EXPECT_THAT(checkWithAllRules(withThird("2027-02-01")), IsEmpty());
    EXPECT_THAT(failureOf([&] { checkWithAllRules(withThird("2027-02-02")); }), HasSubstr("RzÜ 4.2.1 allows two"));
}

TEST(Routes, OneThatNamesAnIdentityReplacesTheGeneralOne) {
    const Partner partner = partnerWith(R"("routes": [
        {"domain": "market", "channel": "as2", "address": "https://all.example/"},
        {"domain": "market", "channel": "as2", "address": "https://gas.example/", "identity": "9800130000008"}])");
    EXPECT_EQ(partner.sendingRoutes(id("9800130000008"), Domain::Market, Time{}).at(0).address, "https://gas.example/");
    EXPECT_EQ(partner.sendingRoutes(id("4012345393651"), Domain::Market, Time{}).at(0).address, "https://all.example/");
}

TEST(Routes, TheGeneralOneStillReceivesAfterAnIdentityGetsItsOwn) {
    const std::string general = R"("routes": [{"domain": "market", "channel": "as2", "address": "all.example"})";
    const std::string own =
        R"(, {"domain": "market", "channel": "email", "address": "a@b.example", "identity": "9800130000008")";
    const MpId gas = id("9800130000008");
    const Time change = at("2027-01-15T08:00:00Z");
    Partner atOnce = partnerWith(general + own + "}]");
    atOnce.succeed(partnerWith(general + "]"), change);
    const Partner dated = partnerWith(general + own + R"(, "validFrom": "2027-01-15T08:00:00Z"}])");
    for (const Partner& partner : {atOnce, dated}) {
        EXPECT_EQ(partner.receivingRoutes(gas, Domain::Market, change + routeGracePeriod - Duration(1)).size(), 2);
        EXPECT_EQ(partner.receivingRoutes(gas, Domain::Market, change + routeGracePeriod).size(), 1);
    }
}

TEST(Routes, ASuccessorThatHasNotBegunLeavesTheGracePeriodAlone) {
    const std::string route = R"("routes": [{"domain": "market", "channel": "as2", "address": "a.example")";
    const Time now = at("2027-01-15T08:00:00Z");
    Partner partner = partnerWith(route + R"(, "validFrom": "2027-02-01"}])");
    partner.succeed(partnerWith(route + "}]"), now);
    EXPECT_EQ(partner.receivingRoutes(id("9800130000008"), Domain::Market, now).size(), 1);
}

TEST(Partner, MistakesAreNamed) {
    const std::string route = R"({"domain": "market", "channel": "as2", "address": "https://a.example/"})";
    const std::map<std::string, std::string> mistakes{
        {R"("rotes": [])", R"("rotes" is unknown; the nearest known one is "routes")"},
        {R"("routes": [{"domain": "strom"}])", "routes[0].domain is \"strom\""},
        {R"("routes": [)" + route + "," + route + "]", "RzÜ 4.1"},
        {R"("routes": [{"domain": "market", "channel": "as2", "address": "file:///etc/passwd"}])", "must be a URL"},
        {R"("contacts": [{"email": "a@b.example\r\nBcc: c@d.example"}])", "control character"},
        {R"("algorithms": {"cipher": "aes-256-cbc"})", "policy compatible"},
        {R"("policy": "compatible", "algorithms": {"digest": "sha1"})", "under no policy"},
        {R"("eics": "10XDE-EON-NETZ-C")", "eics must be a list"},
    };
    for (const auto& mistake : mistakes) {
        EXPECT_THAT(failureOf([&] { checkWithAllRules(partnerWith(mistake.first)); }), HasSubstr(mistake.second));
    }
}

TEST(Partner, AnAddressThatBreaksARuleIsOnlyAWarning) {
    const Findings warnings = checkWithAllRules(
        partnerWith(R"("routes": [{"domain": "market", "channel": "as2", "address": "http://127.0.0.1:8080/"}])"));
    ASSERT_EQ(warnings.size(), 2);
    EXPECT_THAT(warnings[0].detail.text(), HasSubstr("RzÜ 7.1.2"));
    EXPECT_THAT(warnings[1].detail.text(), HasSubstr("RzÜ 7.4"));
}

TEST(Partner, SurvivesBeingStoredAndReadAgain) {
    const Partner partner = partnerWith(R"("policy": "compatible", "algorithms": {"cipher": "aes-256-cbc"},
        "contacts": [{"email": "a@b.example", "domains": ["schedule"]}],
        "routes": [{"domain": "redispatch", "channel": "sftp", "address": "sftp://s.example/in", "username": "u"}])");
    const Partner again = readPartner(partner.id, toJson(partner));
    EXPECT_EQ(toText(toJson(again)), toText(toJson(partner)));
    EXPECT_TRUE(again.knowsLegacyKey);
    EXPECT_EQ(again.routes.at(0).username, "u");
}

}  // namespace
}  // namespace marktbote::test
