#include "db/stored_phrases.h"

#include <nlohmann/json.hpp>

#include "base/json.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

TEST(StoredPhrases, ReadAsEnglishOnceTheLastReleaseHasReplacedTheText) {
    const Phrase phrase = say("ledger.expired");
    const db::PhraseColumns columns = db::columnsOf(phrase);
    const auto read = [](const std::string& english, const std::optional<std::string>& form) {
        return db::readPhrase(db::Row({{"detail", english}, {"detail_form", form}}), "detail");
    };
    EXPECT_EQ(read(columns.english, columns.form), phrase);
    EXPECT_EQ(read("another", columns.form), verbatim("another"));
    EXPECT_EQ(read(columns.english, std::nullopt), verbatim(columns.english));
}

TEST(StoredPhrases, KeepTheFieldsOfAClaimThatTheLastReleaseReads) {
    const Claim claim{.warnings = {{"late", say("ledger.late-receipt")}},
                      .problem = Problem{ProblemCode::Expired, say("ledger.expired")}};
    const std::string stored = db::storedTextOf(claim);
    EXPECT_EQ(db::readStoredClaim(stored).warnings, claim.warnings);
    EXPECT_EQ(db::readStoredClaim(stored).problem, claim.problem);
    EXPECT_EQ(parseJson(stored).at("problem").at("detail").get<std::string>(), say("ledger.expired").text());
}

TEST(StoredPhrases, DoNotRepeatAWarningOfTheLastRelease) {
    const Finding late{"late", say("ledger.late-receipt")};
    Findings warnings = db::readStoredFindings(R"([{"code": "late", "detail": ")" + late.detail.text() + R"("}])");
    addOnce(warnings, late);
    EXPECT_EQ(warnings.size(), 1U);
}

}  // namespace
}  // namespace marktbote::test
