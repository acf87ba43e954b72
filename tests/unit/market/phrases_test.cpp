#include <nlohmann/json.hpp>

#include "market/answer.h"
#include "market/changes.h"
#include "market/term_phrases.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

std::vector<std::string> linesOf(const Phrases& phrases, Language language) {
    std::vector<std::string> lines;
    for (const Phrase& phrase : phrases) {
        lines.push_back(phrase.text(language));
    }
    return lines;
}

template <typename Enum>
void expectTermsAsTheApiSpellsThem() {
    for (const std::string_view name : namesOf(Enum{})) {
        EXPECT_EQ(sayTerm(parseName<Enum>(name).value()).text(), name);
    }
}

TEST(Terms, ReadInEnglishAsTheApiSpellsThem) {
    expectTermsAsTheApiSpellsThem<Domain>();
    expectTermsAsTheApiSpellsThem<Channel>();
    expectTermsAsTheApiSpellsThem<Handover>();
    expectTermsAsTheApiSpellsThem<State>();
    expectTermsAsTheApiSpellsThem<AnswerStatus>();
    expectTermsAsTheApiSpellsThem<NoticeState>();
    expectTermsAsTheApiSpellsThem<ProblemCode>();
}

TEST(Remarks, AreKeptOnceAndCutAt500Bytes) {
    const Phrase syntaxError = say("payload.syntax-error", {{"code", "13"}, {"segment", "UCI"}});
    Remarks remarks;
    for (const Phrase& remark : {syntaxError, Phrase(), verbatim("Ende."), syntaxError, verbatim("A02")}) {
        remarks.add(remark);
    }
    EXPECT_EQ(remarks.phrase().text(), "syntax error 13 in UCI; Ende.; A02");
    EXPECT_EQ(remarks.phrase().text(Language::German), "Syntaxfehler 13 im Segment UCI; Ende.; A02");

    remarks.add(verbatim(std::string(600, 'x')));
    remarks.add(verbatim("more"));
    EXPECT_EQ(remarks.phrase().text().size(), 500U);
}

TEST(Changes, NameRoutesAndContactsInBothLanguages) {
    const Json before = parseJson(R"({"name": "A", "contacts": [{"email": "a@b"}],
        "routes": [{"domain": "market", "channel": "email", "address": "x@y"}]})");
    const Json after = parseJson(R"({"name": "B", "contacts": [{"name": "C", "email": "c@d", "domains": ["schedule"]}],
        "routes": [{"domain": "market", "channel": "email", "address": "x@y"},
                   {"domain": "market", "channel": "email", "address": "z@y"}]})");
    const Phrases changes = describeChanges(before, after);
    EXPECT_THAT(linesOf(changes, Language::English),
                ElementsAre("- contact a@b: (all domains)", "name: A -> B", "+ contact c@d: C (schedule)",
                            "+ route market email, address (next): z@y"));
    EXPECT_THAT(linesOf(changes, Language::German), Contains("+ Kontakt c@d: C (Fahrplan)"));
    EXPECT_EQ(describeChanges(Json(), before).size(), 3U);
}

}  // namespace
}  // namespace marktbote::test
