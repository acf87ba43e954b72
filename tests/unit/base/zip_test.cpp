#include "base/zip.h"

#include <fmt/core.h>

#include "base/text.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

std::string zipOf(const std::map<std::string, std::string>& files) {
    ZipEntries entries;
    for (const auto& [name, content] : files) {
        entries.push_back({name, Bytes(content)});
    }
    return writeZip(entries, at("2026-12-20T09:00:00Z")).text();
}

std::map<std::string, std::string> filesIn(const std::string& zip, std::size_t limit = 10'000'000) {
    std::map<std::string, std::string> files;
    for (const ZipEntry& entry : readZip(zip, limit)) {
        files[entry.name] = entry.content.text();
    }
    return files;
}

std::string zipRefusal(const std::string& zip) {
    return failureOf([&] { filesIn(zip); });
}

TEST(Zip, KeepsNamesAndBytes) {
    std::string large;
    for (int number = 0; number < 50'000; ++number) {
        large += std::to_string(number);
    }
    const std::map<std::string, std::string> files{{"Grüße/a.txt", "eins"}, {"empty", ""}, {"large", large}};
    EXPECT_EQ(filesIn(zipOf(files)), files);
}

TEST(Zip, RefusesEveryTruncationAndAChangedByte) {
    std::string zip = zipOf({{"a", "Inhalt"}});
    for (std::size_t size = 0; size < zip.size(); ++size) {
        ASSERT_THAT(zipRefusal(zip.substr(0, size)), HasSubstr("cut short")) << size;
    }
    zip[zip.find("Inhalt")] = 'X';
    EXPECT_THAT(zipRefusal(zip), HasSubstr("damaged"));
}

TEST(Zip, TakesNamesFromTheCentralDirectory) {
    std::string zip = zipOf({{"shown", "a"}});
    zip.replace(zip.find("shown"), 5, "local");
    EXPECT_THAT(filesIn(zip), ElementsAre(std::pair("shown", "a")));
}

TEST(Zip, TakesNamesThatAreNotUtf8) {
    EXPECT_THAT(filesIn(zipOf({{"M\xFCller", "a"}})), ElementsAre(std::pair("Müller", "a")));
    // As version 0.1.0 wrote it: marked as UTF-8 all the same. The inner zip must not be changed along with the mark.
    const std::string inner = zipOf({{"ä", "a"}});
    std::string marked = zipOf({{"Müller", inner}});
    marked.replace(marked.rfind("Mü"), 3, "M\xFC\xFC");
    EXPECT_THAT(filesIn(marked), ElementsAre(std::pair("Müüller", inner)));
}

TEST(Zip, RefusesTwoFilesOfOneName) {
    std::string zip = zipOf({{"name1", "a"}, {"name2", "b"}});
    zip.replace(zip.rfind("name2"), 5, "name1");
    EXPECT_THAT(zipRefusal(zip), HasSubstr("two files called \"name1\""));
}

TEST(Zip, RefusesASecondArchiveBehindTheFirstOrInItsComment) {
    std::string first = zipOf({{"file", "genuine"}});
    const std::string second = zipOf({{"file", "forged"}});
    EXPECT_THAT(zipRefusal(first + second), HasSubstr("two lists"));
    first[first.size() - 2] = static_cast<char>(second.size());
    EXPECT_THAT(zipRefusal(first + second), HasSubstr("two lists"));
}

TEST(Zip, MayHoldAnotherZip) {
    const std::string inner = zipOf({{"inner", "a"}});
    EXPECT_THAT(filesIn(zipOf({{"outer.zip", inner}})), ElementsAre(std::pair("outer.zip", inner)));
}

/// A zip file of one file, whose offsets are right if it stands at `start` of a longer one.
std::string movedTo(std::size_t start, std::string zip) {
    const auto setOffset = [&](std::size_t field, std::size_t offset) {
        zip[field] = static_cast<char>(offset % 256);
        zip[field + 1] = static_cast<char>(offset / 256);
    };
    const std::size_t directory = zip.find("PK\x01\x02");
    setOffset(directory + 42, start);
    setOffset(zip.find("PK\x05\x06") + 16, start + directory);
    return zip;
}

TEST(Zip, IsNotMisledByADirectoryInsideAStoredFile) {
    // A partner chooses the bytes of its payload, and can guess where they will stand in the evidence.
    const std::size_t start = zipOf({{"payload", "HERE"}}).find("HERE");
    const std::string bait = movedTo(start, zipOf({{"bait", std::string(5000, 'x')}}));
    EXPECT_THAT(filesIn(zipOf({{"payload", bait}})), ElementsAre(std::pair("payload", bait)));
}

TEST(Zip, ReadsTheLastDirectoryAsUnzipDoes) {
    const std::string first = zipOf({{"file", std::string(5000, 'x')}});
    const std::string appended = first + movedTo(first.size(), zipOf({{"file", "shown"}}));
    EXPECT_THAT(filesIn(appended), ElementsAre(std::pair("file", "shown")));
}

TEST(Zip, RefusesAnEndRecordThatFitsTwoDirectories) {
    // Its offset leads to the first directory. unzip takes all before the second archive for a prefix.
    const std::string first = zipOf({{"file", "genuine"}});
    const std::string withoutEnd = first.substr(0, first.find("PK\x05\x06"));
    EXPECT_THAT(zipRefusal(withoutEnd + zipOf({{"file", "swindle"}})), HasSubstr("two lists"));
}

TEST(Zip, KeepsToItsLimits) {
    const std::string zip = zipOf({{"a", "12345"}, {"b", "12345"}});
    EXPECT_EQ(filesIn(zip, 10).size(), 2);
    EXPECT_THAT(failureOf<TooLarge>([&] { filesIn(zip, 9); }), HasSubstr("unpacks to too much"));
    std::map<std::string, std::string> many;
    for (int number = 0; number < 1200; ++number) {
        many[fmt::format("{:01000}", number)] = "";
    }
    EXPECT_THAT(failureOf<TooLarge>([&] { filesIn(zipOf(many)); }), HasSubstr("too many files"));
}

TEST(Zip, NamesWhatItCannotUnpack) {
    const std::string zip = zipOf({{"a", "Inhalt"}});
    const auto withCentralField = [&](std::size_t offset, char value) {
        std::string changed = zip;
        changed[zip.find("PK\x01\x02") + offset] = value;
        return changed;
    };
    constexpr std::size_t flags = 8;
    constexpr std::size_t method = 10;
    EXPECT_THAT(zipRefusal(withCentralField(flags, 1)), HasSubstr("password"));
    EXPECT_THAT(zipRefusal(withCentralField(method, 12)), HasSubstr("rare way"));
}

}  // namespace
}  // namespace marktbote::test
