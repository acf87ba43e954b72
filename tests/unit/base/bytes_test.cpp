#include "base/base64.h"
#include "base/compression.h"
#include "base/files.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

std::string pattern(std::size_t size) {
    std::string text;
    for (std::size_t index = 0; index < size; ++index) {
        text += static_cast<char>(index * index % 251);
    }
    return text;
}

Bytes spooled(std::string_view text) {
    const SpoolSpace space = smallSpool();
    Spool spool(space);
    spool.write(text);
    return spool.finish();
}

std::string gzip(const std::string& text) {
    return collect([&](const Sink& sink) { deflateTo(Bytes(text), Wrapper::Gzip, sink); });
}

std::string gunzip(const std::string& packed) {
    return collect([&](const Sink& sink) { inflateTo(Bytes(packed), Wrapper::Gzip, sink); });
}

TEST(Bytes, SlicesAndJoinsAcrossMemoryAndFiles) {
    const std::string text = pattern(200'000);
    const Bytes joined = Bytes::join({Bytes("head"), spooled(text), Bytes(), Bytes("tail")});
    EXPECT_EQ(joined.text(), "head" + text + "tail");
    EXPECT_EQ(joined.slice(2, 70'000).text(), ("head" + text).substr(2, 70'000));
    EXPECT_EQ(joined.tail(6), text.substr(text.size() - 2) + "tail");
    EXPECT_TRUE(joined.slice(999'999).empty());
}

TEST(Bytes, FindsANeedleOnceWhereverItMeetsAWindowsEdge) {
    for (std::size_t offset = 65'528; offset < 65'540; ++offset) {
        std::vector<std::uint64_t> found;
        spooled(std::string(offset, '.') + "needle" + std::string(100, '.'))
            .findEach("needle", [&](std::uint64_t where) {
                found.push_back(where);
                return true;
            });
        EXPECT_THAT(found, ElementsAre(offset));
    }
}

TEST(Bytes, ADigestIsKeptOnlyForItsOwnRangeAndAlgorithm) {
    const std::string text = pattern(300'000);
    const Bytes whole(text);
    for (const auto algorithm : {DigestAlgorithm::Sha256, DigestAlgorithm::Sha512, DigestAlgorithm::Sha256}) {
        for (const auto& [offset, size] : {std::pair{0U, 200'000U}, {1U, 200'000U}, {0U, 200'001U}}) {
            EXPECT_EQ(digest(whole.slice(offset, size), algorithm),
                      digest(Bytes(text.substr(offset, size)), algorithm));
        }
    }
    EXPECT_EQ(whole.derivedOnce("name", [] { return "first"; }), "first");
    EXPECT_EQ(whole.slice(0).derivedOnce("name", [] { return "second"; }), "first");
}

TEST(Bytes, FetchesOnlyTheBlocksThatAreReadAndNoticesOneThatIsGone) {
    const std::vector<std::string> blocks{"abc", "def", "ghi", ""};
    std::vector<std::uint64_t> fetched;
    const Bytes bytes = Bytes::inBlocks(12, 3, [&](std::uint64_t number) {
        fetched.push_back(number);
        return blocks.at(number);
    });
    EXPECT_EQ(bytes.slice(4, 4).text(), "efgh");
    EXPECT_THAT(fetched, ElementsAre(1, 2));
    EXPECT_THROW(bytes.text(), Unavailable);
}

TEST(Spool, KeepsTheOrderOfWhatItsSecondThreadWrites) {
    const SpoolSpace space{.directory = std::filesystem::temp_directory_path()};
    const std::string text = randomBytes(5'000'000);
    Spool spool(space);
    Bytes(text).streamTo(spool.sink());
    EXPECT_TRUE(spool.finish().text() == text);
}

TEST(Spool, RefusesContentPastItsLimit) {
    SpoolSpace space = smallSpool();
    space.payloadLimit = 1000;
    Spool spool(space);
    spool.write(std::string(space.sealedLimit(), 'x'));
    EXPECT_THAT(failureOf<TooLarge>([&] { spool.write("x"); }), HasSubstr("limits.message_size"));
}

TEST(Spool, BlamesUsWhenItsFolderIsGone) {
    const SpoolSpace space{.directory = "/nonexistent", .memoryLimit = 1};
    EXPECT_THAT(failureOf<Unavailable>([&] { Spool(space).write("xx"); }), HasSubstr("/nonexistent"));
}

TEST(EraseCharacters, AgreesWithTheStandardLibrary) {
    constexpr std::string_view alphabet("a\r\0b", 4);
    // Every text of six such characters.
    for (unsigned code = 0; code < 4096; ++code) {
        std::string text;
        for (unsigned shift = 0; shift < 12; shift += 2) {
            text += alphabet[(code >> shift) % 4];
        }
        std::string expected = text;
        std::erase_if(expected, isControl);
        eraseCharacters(text, alphabet.substr(1, 2));
        ASSERT_EQ(text, expected);
    }
}

TEST(Base64, MatchesTheVectorsOfRfc4648) {
    const std::map<std::string, std::string> vectors{{"", ""}, {"f", "Zg=="}, {"fo", "Zm8="}, {"foobar", "Zm9vYmFy"}};
    for (const auto& [plain, encoded] : vectors) {
        EXPECT_EQ(encodeBase64(plain), encoded);
        EXPECT_EQ(decodeBase64(encoded), plain);
    }
}

TEST(Base64, PassesOverWhiteSpaceButNotOverDamage) {
    EXPECT_EQ(decodeBase64(" Zm9v\r\nYg\t"), "foob");
    EXPECT_THAT(failureOf([] { decodeBase64("Zm9v*"); }), HasSubstr("\"*\""));
    EXPECT_THAT(failureOf([] { decodeBase64("Zm9vY"); }), HasSubstr("cut short"));
    // OpenSSL by itself would take these for the end.
    EXPECT_THAT(failureOf([] { decodeBase64("Zm9v----"); }), HasSubstr("\"-\""));
    EXPECT_THAT(failureOf([] { decodeBase64("Zm9v-"); }), HasSubstr("\"-\""));
}

TEST(Base64, TakesNoByteOutsideItsAlphabetForADigit) {
    for (int value = 0; value < 256; ++value) {
        const char c = static_cast<char>(value);
        const bool isAllowed = (value < 128 && std::isalnum(value) != 0) ||
                               std::string_view("+/= \t\r\n").find(c) != std::string_view::npos;
        const std::string failure = failureOf([&] { decodeBase64(std::string("Zm9vZm") + c + "9v9v"); });
        EXPECT_EQ(failure.find("holds the character") == std::string::npos, isAllowed) << value;
    }
}

TEST(Base64, GoesOnAfterPadding) {
    EXPECT_EQ(decodeBase64("Zg==Zm8=\r\nZm9v"), "ffofoo");
}

TEST(Base64, WritesLinesOf76Characters) {
    const std::string plain = pattern(100'000);
    const std::string lines = collect([&](const Sink& sink) { encodeBase64Lines(Bytes(plain), sink); });
    for (std::size_t end = 76; end + 2 < lines.size(); end += 78) {
        ASSERT_EQ(lines.substr(end, 2), "\r\n");
    }
    EXPECT_EQ(decodeBase64(lines), plain);
}

TEST(Gzip, ReadsSeveralMembersAndPadding) {
    const std::string text = pattern(300'000);
    EXPECT_EQ(gunzip(gzip(text) + gzip("more") + std::string(100, '\0')), text + "more");
}

TEST(Gzip, RefusesEveryTruncationAndAWrongChecksum) {
    std::string packed = gzip(pattern(2000));
    for (std::size_t size = 0; size < packed.size(); ++size) {
        ASSERT_THAT(failureOf([&] { gunzip(packed.substr(0, size)); }), HasSubstr("cut short")) << size;
    }
    packed[packed.size() - 6] ^= 1;
    EXPECT_THAT(failureOf([&] { gunzip(packed); }), HasSubstr("damaged"));
}

/// The sizes lie on both sides of where one library takes over from the other.
TEST(Gzip, IsReadByZlibWhateverItsSizeAndContent) {
    for (const std::size_t size : {0U, 1U, 512U * 1024, 512U * 1024 + 1, 3'000'000U}) {
        for (const std::string& text : {pattern(size), randomBytes(size)}) {
            EXPECT_TRUE(gunzip(gzip(text)) == text) << size;
        }
    }
}

TEST(QuickDeflate, IsReadByZlibAndKeepsToItsBound) {
    for (const std::size_t size : {300'000U, 1024U * 1024}) {
        const std::string text = pattern(size);
        const std::string deflated = deflateQuickly(Bytes(text), size).value();
        EXPECT_TRUE(collect([&](const Sink& sink) { inflateTo(Bytes(deflated), Wrapper::Zlib, sink); }) == text);
        EXPECT_EQ(deflateQuickly(Bytes(text), deflated.size() - 1), std::nullopt);
        std::string room(size, '\0');
        EXPECT_TRUE(inflateQuickly(deflated, room) == text);
        EXPECT_EQ(inflateQuickly(deflated, std::span(room).subspan(1)), std::nullopt);
        EXPECT_EQ(inflateQuickly(deflated.substr(0, deflated.size() - 1), room), std::nullopt);
    }
}

TEST(Files, PublishingNeverOverwrites) {
    std::string name = std::filesystem::temp_directory_path() / "marktbote-unit-XXXXXX";
    const std::filesystem::path folder = ::mkdtemp(name.data());
    EXPECT_EQ(publishFile(folder, "a.txt", Bytes("first")).filename(), "a.txt");
    EXPECT_EQ(publishFile(folder, "a.txt", Bytes("second")).filename(), "a~2.txt");
    EXPECT_EQ(readSmallFile(folder / "a.txt"), "first");
    EXPECT_EQ(std::filesystem::remove_all(folder), 3) << "no hidden file stays behind";
}

}  // namespace
}  // namespace marktbote::test
