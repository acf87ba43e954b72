#include "base/phrase.h"

#include <nlohmann/json.hpp>

#include <cerrno>
#include <map>

#include "base/phrase_json.h"
#include "base/text.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

using namespace std::chrono_literals;

constexpr Language english = Language::English;
constexpr Language german = Language::German;

Phrase lockedZip() {
    return say("base.zip-password");
}

/// It has a remedy of its own, and one from the phrase inside it.
Phrase undecryptableZip() {
    return say("container.undecryptable", {{"reason", lockedZip()}});
}

Phrase validFrom(std::string_view time) {
    return say("standing.not-yet-valid", {{"start", at(time)}});
}

TEST(Phrase, IsWordedInEitherLanguage) {
    const Phrase phrase = say("base.file-too-large", {{"path", "a.edi"}, {"limit", saySize(4'700'000)}});
    EXPECT_EQ(phrase.text(), "a.edi is larger than 4.7 MB");
    EXPECT_EQ(phrase.text(german), "Die Datei a.edi ist größer als 4,7 MB");
    EXPECT_EQ(phrase.remedy(english), "");
}

TEST(Phrase, KeepsItsRemedyApartFromItsDetail) {
    EXPECT_EQ(lockedZip().detail(english), "the zip file has a password");
    EXPECT_EQ(lockedZip().remedy(english), "unpack it first");
    EXPECT_EQ(lockedZip().text(), "the zip file has a password; unpack it first");
    EXPECT_EQ(lockedZip().detail(german), "Die ZIP-Datei ist mit einem Passwort geschützt");
    EXPECT_EQ(lockedZip().remedy(german), "Entpacken Sie sie zuerst");
    EXPECT_EQ(lockedZip().text(german), "Die ZIP-Datei ist mit einem Passwort geschützt. Entpacken Sie sie zuerst");
}

TEST(Phrase, GathersTheRemediesOfItsPartsFromTheInsideOut) {
    EXPECT_EQ(undecryptableZip().detail(english), "the zip file has a password (RzÜ 11)");
    EXPECT_EQ(undecryptableZip().remedy(english), "unpack it first; have it sent again");
    EXPECT_EQ(undecryptableZip().remedy(german),
              "Entpacken Sie sie zuerst. Lassen Sie die Übertragungsdatei erneut senden");
}

TEST(Phrase, GivesARemedyOnce) {
    const Phrase both = sayAll({lockedZip(), {}, say("base.zip-rare-method")});
    EXPECT_EQ(both.detail(Language::English), "the zip file has a password; the zip file is packed in a rare way");
    EXPECT_EQ(both.remedy(Language::English), "unpack it first");
}

TEST(Phrase, KeepsAnEnglishRemedyBehindItsOwnDetailInOneText) {
    EXPECT_EQ(sayOneAfterAnother({lockedZip(), verbatim("b")}).text(),
              "the zip file has a password; unpack it first. Also, b");
    EXPECT_EQ(withRemedy(lockedZip(), verbatim("b")).text(), "the zip file has a password; unpack it first; b");
    EXPECT_EQ(withoutRemedy(lockedZip()).text(), "the zip file has a password");
    EXPECT_EQ(onlyRemedy(lockedZip()).text(), "unpack it first");
    EXPECT_EQ(inOnePiece(lockedZip()).detail(Language::English), lockedZip().text());
}

TEST(Phrase, GainsAndLosesRemedies) {
    const Phrase advised = withRemedy(lockedZip(), say("policy.have-it-changed"));
    EXPECT_EQ(advised.detail(english), "the zip file has a password");
    EXPECT_EQ(advised.remedy(english), "unpack it first; have it changed");
    EXPECT_EQ(withRemedy(lockedZip(), {}), lockedZip());
    EXPECT_EQ(withoutRemedy(advised).text(), "the zip file has a password");
    EXPECT_EQ(say("container.undecryptable", {{"reason", withoutRemedy(lockedZip())}}).remedy(english),
              "have it sent again");
}

TEST(Phrase, ChoosesTheSingularForOneAlone) {
    const auto parts = [](int count) {
        return say("container.signed-part-count", {{"count", count}}).text(german);
    };
    EXPECT_THAT(parts(0), HasSubstr("hat 0 Teile statt"));
    EXPECT_THAT(parts(1), HasSubstr("hat 1 Teil statt"));
    EXPECT_THAT(parts(11), HasSubstr("hat 11 Teile statt"));
}

TEST(Phrase, StartsAGermanSentenceWithACapital) {
    EXPECT_THAT(say("wss.not-covered", {{"part", say("wss.part-attachment")}}).text(german),
                testing::StartsWith("Der Anhang ist nicht"));
}

TEST(Phrase, ShortensALongListOfNames) {
    EXPECT_EQ(saySome({"a", "b", "c", "d", "e"}).text(german), "a, b, c, d, e");
    const Phrase many = saySome({"a", "b", "c", "d", "e", "f", "g"});
    EXPECT_EQ(many.text(), "a, b, c, d, e and 2 more");
    EXPECT_EQ(many.text(german), "a, b, c, d, e und 2 weitere");
}

TEST(Phrase, ShowsUtcInEnglishAndLocalTimeInGerman) {
    EXPECT_EQ(validFrom("2026-07-01T10:00:00Z").text(), "is not valid before 2026-07-01T10:00:00.000Z");
    const std::map<std::string, std::string> wallClocks{
        {"2026-12-20T10:27:45Z", "20.12.2026, 11:27:45 MEZ"},
        {"2026-12-31T23:30:00Z", "01.01.2027, 00:30:00 MEZ"},
        {"2026-07-01T10:00:00Z", "01.07.2026, 12:00:00 MESZ"},
        // The hour that is left out in March, and the one that comes twice in October.
        {"2026-03-29T00:59:59Z", "29.03.2026, 01:59:59 MEZ"},
        {"2026-03-29T01:00:00Z", "29.03.2026, 03:00:00 MESZ"},
        {"2026-10-25T00:30:00Z", "25.10.2026, 02:30:00 MESZ"},
        {"2026-10-25T01:00:00Z", "25.10.2026, 02:00:00 MEZ"},
        {"2026-10-25T01:30:00Z", "25.10.2026, 02:30:00 MEZ"},
    };
    for (const auto& [utc, wallClock] : wallClocks) {
        EXPECT_EQ(validFrom(utc).text(german), "ist erst ab dem " + wallClock + " gültig");
    }
}

TEST(Phrase, WritesADayAsEachLanguageDoes) {
    const Phrase day = sayDay(2026y / std::chrono::December / 20);
    EXPECT_EQ(day.text(), "2026-12-20");
    EXPECT_EQ(day.text(german), "20.12.2026");
}

TEST(Phrase, WordingNeverFails) {
    EXPECT_EQ(Phrase().text(german), "");
    EXPECT_EQ(say("base.no-such-entry").text(german), "base.no-such-entry");
    EXPECT_EQ(say("base.field-missing").text(), "field is missing");
    EXPECT_EQ(say("base.field-missing", {{"field", "{field} {{"}}).text(), "{field} {{ is missing");
}

TEST(Phrase, TravelsInAnError) {
    const BadInput ours(lockedZip());
    EXPECT_EQ(ours.what(), lockedZip().text());
    EXPECT_EQ(phraseOf(ours), lockedZip());
    EXPECT_EQ(phraseOf(std::runtime_error("a library's words")).text(german), "a library's words");
    const auto failToOpen = [] {
        errno = ENOENT;
        throwSystemError(say("base.cannot-open", {{"path", "/a"}}));
    };
    EXPECT_EQ(failureOf<Unavailable>(failToOpen), "cannot open /a: No such file or directory");
}

TEST(Language, IsTheOneThatAcceptLanguageRanksHighest) {
    const std::map<std::string, std::optional<Language>> headers{
        {"de", german},
        {"DE", german},
        {"de-DE", german},
        {"en-GB", english},
        {"de-DE,de;q=0.9,en-US;q=0.8,en;q=0.7", german},
        {"de;q=0.8, en;q=0.9", english},
        {"en;q=0.45, de ; Q=0.5", german},
        {"en;q=0.999, de;q=1.0", german},
        {"en, de", english},
        {"de, en", german},
        {"fr, de;q=0.001", german},
        {"*, de;q=0.5", german},
        {"de;q=0, en;q=0.1", english},
        {"de;q=0", std::nullopt},
        {"de;q=0.000", std::nullopt},
        {"*", std::nullopt},
        {"fr-FR, den", std::nullopt},
        {"", std::nullopt},
        {";,;;=,", std::nullopt},
        {"\xFF\xFE", std::nullopt},
        {"de;q=much", std::nullopt},
        {"de;q=0.x, en;q=0.1", english},
    };
    for (const auto& [header, language] : headers) {
        EXPECT_EQ(preferredLanguage(header), language) << header;
    }
}

TEST(Language, OfALocaleIsEnglishForAllButGerman) {
    for (const char* locale : {"de", "de_DE.UTF-8", "de_AT@euro", "de.UTF-8"}) {
        EXPECT_EQ(languageOfLocale(locale), german) << locale;
    }
    for (const char* locale : {"", "C", "C.UTF-8", "POSIX", "en_DE", "fr_FR.UTF-8", "dsb_DE"}) {
        EXPECT_EQ(languageOfLocale(locale), english) << locale;
    }
}

TEST(StoredPhrase, ComesBackAsItWas) {
    const Phrase phrase =
        sayAll({withRemedy(undecryptableZip(), say("policy.have-it-changed")), withoutRemedy(lockedZip()),
                validFrom("2026-10-25T01:30:00.123Z"), sayDay(2026y / std::chrono::December / 20), saySize(4700),
                verbatim("\"ä\"\n"), say("base.field-missing", {{"field", ""}})});
    const StoredPhrase stored = toStored(phrase);
    EXPECT_EQ(stored.english, phrase.text());
    EXPECT_EQ(fromStored(stored), phrase);
}

TEST(StoredPhrase, NeedsNoFormForPlainText) {
    for (const Phrase& phrase : {Phrase(), verbatim("550 no such user")}) {
        EXPECT_EQ(toStored(phrase).form, "");
        EXPECT_EQ(fromStored(toStored(phrase)), phrase);
    }
}

TEST(StoredPhrase, YieldsToTheTextOfAnOlderGateway) {
    StoredPhrase stored = toStored(lockedZip());
    stored.english = "the partner does not answer";
    EXPECT_EQ(fromStored(stored).text(german), "the partner does not answer");
    stored.english = "";
    EXPECT_TRUE(fromStored(stored).empty());
}

TEST(StoredPhrase, StaysEnglishIfItIsOfAnotherCatalogue) {
    const StoredPhrase stored = toStored(undecryptableZip());
    const std::map<std::string, std::string> changes{{"container.undecryptable", "container.no-such-entry"},
                                                     {"base.zip-password", "base.no-such-entry"},
                                                     {"reason", "cause"},
                                                     {"say", "sing"}};
    for (const auto& [ours, theirs] : changes) {
        const Phrase read = fromStored({stored.english, replaceAll(stored.form, ours, theirs)});
        EXPECT_EQ(read.text(german), stored.english) << theirs;
    }
}

TEST(StoredPhrase, StaysEnglishIfItsFormIsGarbage) {
    const StoredPhrase stored = toStored(undecryptableZip());
    for (const char* form :
         {"garbage", "null", "{}", "[]", "[1]", "[1,2]", "[1,[]]", R"([1,["say","a","b"]])", "\xFF"}) {
        EXPECT_EQ(fromStored({stored.english, form}).text(german), stored.english) << form;
    }
    for (std::size_t size = 0; size < stored.form.size(); ++size) {
        EXPECT_EQ(fromStored({stored.english, stored.form.substr(0, size)}).text(german), stored.english) << size;
    }
}

TEST(StoredPhrase, TakesBytesThatAreNotUtf8) {
    const Phrase phrase = say("base.field-missing", {{"field", std::string("f\xFCr\0", 4)}});
    const StoredPhrase stored = toStored(phrase);
    EXPECT_EQ(stored.english, "für\uFFFD is missing");
    EXPECT_EQ(fromStored(stored).text(german), "Das Feld für\uFFFD fehlt");
    EXPECT_EQ(fromStored({"f\xFCr", ""}).text(), "für");
}

TEST(Explanation, HasItsRemedyInTheDetailUnlessALanguageIsNamed) {
    const auto explained = [](const Phrase& phrase, Wording wording) {
        Json object{{"id", 7}};
        addExplanation(object, phrase, wording);
        return toText(object);
    };
    EXPECT_EQ(explained(lockedZip(), {}),
              R"({"id":7,"detail":"the zip file has a password; unpack it first","remedy":"unpack it first"})");
    EXPECT_EQ(explained(lockedZip(), Wording::in(english)),
              R"({"id":7,"detail":"the zip file has a password","remedy":"unpack it first"})");
    EXPECT_EQ(explained(lockedZip(), Wording::in(german)),
              R"({"id":7,"detail":"Die ZIP-Datei ist mit einem Passwort geschützt",)"
              R"("remedy":"Entpacken Sie sie zuerst"})");
    EXPECT_EQ(explained(verbatim("busy"), Wording::in(german)), R"({"id":7,"detail":"busy","remedy":null})");
    EXPECT_EQ(toText(explanationToJson("refused", verbatim("busy"), {})),
              R"({"code":"refused","detail":"busy","remedy":null})");
}

}  // namespace
}  // namespace marktbote::test
