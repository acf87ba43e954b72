#include "base/text.h"

#include <set>

#include "base/address.h"
#include "base/backoff.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

using namespace std::chrono_literals;
using namespace std::string_literals;

TEST(Text, ReadsWhatIsNotUtf8AsLatin1) {
    EXPECT_EQ(toUtf8("Z\xE4hler"), "Zähler");
    EXPECT_EQ(toUtf8("Zähler €"), "Zähler €");
    EXPECT_EQ(toUtf8("\xC0\xAF"), "À¯") << "an overlong slash is not a slash";
    EXPECT_EQ(toUtf8("\xED\xA0\x80"), "í\u00A0\u0080") << "nor is a surrogate a character";
    EXPECT_EQ(toUtf8("\xE2\x82"), "â\u0082");
    EXPECT_EQ(toUtf8("a\0b"s), "a\uFFFDb");
}

TEST(Text, SpellsOutControlCharacters) {
    EXPECT_EQ(printable("a\r\n\x1b[2J\xC2\x9B ä"), "a\\x0d\\x0a\\x1b[2J\\x9b ä");
    EXPECT_EQ(inQuotes(std::string(500, 'x')).size(), 205);
    EXPECT_EQ(cutAt("aä", 2), "a");
}

TEST(Text, DecodesFilesAsEditorsSaveThem) {
    EXPECT_EQ(decodeTextFile("\xEF\xBB\xBFxä"), "xä");
    EXPECT_EQ(decodeTextFile("\xFF\xFEx\0\xE4\0"s), "xä");
    EXPECT_EQ(decodeTextFile("\xFE\xFF\0x\0\xE4"s), "xä");
    EXPECT_EQ(decodeTextFile("x\0y\0"s), "xy");
}

TEST(Text, ParsesOnlyPlainNumbers) {
    EXPECT_EQ(parseUnsigned("18446744073709551615"), UINT64_MAX);
    for (const char* text : {"", "-1", "+1", " 1", "1 ", "0x1", "18446744073709551616"}) {
        EXPECT_FALSE(parseUnsigned(text)) << text;
    }
}

TEST(Text, PercentEncodingRoundTrips) {
    EXPECT_EQ(percentEncode("a b/ä%"), "a%20b%2F%C3%A4%25");
    EXPECT_EQ(percentDecode("a%20b%2f%C3%A4%25 100% %zz"), "a b/ä% 100% %zz");
}

TEST(Time, ReadsTheFormsOfRfc3339) {
    EXPECT_EQ(formatTime(at("2026-12-20T11:27:45.7021+01:00")), "2026-12-20T10:27:45.702Z");
    EXPECT_EQ(formatTime(at("2026-12-20T23:00Z")), "2026-12-20T23:00:00.000Z");
    EXPECT_EQ(formatTime(at("2026-12-20T22:00:00-03:30")), "2026-12-21T01:30:00.000Z");
    EXPECT_EQ(formatHttpDate(at("2026-12-20")), "Sun, 20 Dec 2026 00:00:00 GMT");
    for (const char* text : {"2026-02-30", "20.12.2026", "2026-12-20T10:00:00", "2026-12-20T24:00Z", "2026-12-20x"}) {
        EXPECT_FALSE(parseTime(text)) << text;
    }
}

TEST(Time, ReadsDurations) {
    EXPECT_EQ(parseDuration("500ms"), 500ms);
    EXPECT_EQ(parseDuration("30 m"), 30min);
    EXPECT_EQ(parseDuration("3d"), 72h);
    for (const char* text : {"3", "1.5h", "-1s", "99999999999d"}) {
        EXPECT_FALSE(parseDuration(text)) << text;
    }
}

TEST(Backoff, StartsAtASecondGrowsVariesAndStops) {
    std::set<Duration> firstWaits;
    for (int round = 0; round < 50; ++round) {
        firstWaits.insert(backoff(1, 10min));
    }
    EXPECT_GT(firstWaits.size(), 10);
    EXPECT_GE(*firstWaits.begin(), 750ms);
    EXPECT_LE(*firstWaits.rbegin(), 1s);
    EXPECT_GE(backoff(5, 10min), 12s);
    EXPECT_GE(backoff(1000, 10min), 450s);
    EXPECT_LE(backoff(1000, 10min), 10min);
}

TEST(Address, KeepsPasswordsOutOfMessages) {
    EXPECT_EQ(withoutCredentials("https://user:p@ss@host.example/a@b"), "https://host.example/a@b");
    EXPECT_EQ(withoutCredentials("https://host.example/a@b"), "https://host.example/a@b");
}

TEST(Address, KnowsLoopbackFromItsLookalikes) {
    EXPECT_TRUE(isLoopback(parseHostAndPort("[::1]:8480").value().host));
    EXPECT_TRUE(isLoopback("127.0.0.2"));
    EXPECT_FALSE(isLoopback("127.example.org"));
    EXPECT_FALSE(isLoopback("0.0.0.0"));
    EXPECT_FALSE(parseHostAndPort("host:65536"));
}

TEST(Text, DropsAnyNumberOfByteOrderMarks) {
    const std::string marks = replaceAll(std::string(2'000'000, 'm'), "m", "\xEF\xBB\xBF");
    EXPECT_EQ(decodeTextFile(marks + "text"), "text");
}

TEST(Text, DecodesWideTextToUtf8WithoutNul) {
    EXPECT_EQ(decodeTextFile("\xFF\xFEx\0\0\0y\0"s), "x\uFFFDy");
    EXPECT_EQ(decodeTextFile("\0\0\xFE\xFF\0\0\0x\0\0\0\0"s), "x\uFFFD");
    const std::string loneSurrogate = decodeTextFile("\xFF\xFEx\0\0\xDCy\0"s);
    EXPECT_EQ(toUtf8(loneSurrogate), loneSurrogate);
}

TEST(Clock, AcceptsOnlyTimesThatItCanReadAgain) {
    EXPECT_EQ(parseTime("1900-01-01T01:00+01:00"), at("1900-01-01"));
    EXPECT_EQ(parseTime("1900-01-01T00:59+01:00"), std::nullopt);
    EXPECT_EQ(formatTime(at("9998-12-31T22:59-01:00")), "9998-12-31T23:59:00.000Z");
    EXPECT_EQ(parseTime("9998-12-31T23:00-01:00"), std::nullopt);
}

TEST(Address, TakesNoStrayCharactersForPartOfOne) {
    EXPECT_EQ(withoutCredentials("a@b://host.example"), "a@b://host.example");
    EXPECT_FALSE(parseHostAndPort("[[host]]:80"));
    EXPECT_FALSE(parseHostAndPort("[a/b]:80"));
    EXPECT_FALSE(isLoopback("127.0.0.1\0.example.org"s));
}

}  // namespace
}  // namespace marktbote::test
