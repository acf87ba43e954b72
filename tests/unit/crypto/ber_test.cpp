#include "crypto/cms/ber.h"

#include "tests/unit/support/generators.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

using namespace std::string_literals;

/// In one of the three forms of length that BER allows, written without the code under test.
std::string inAnyForm(ber::Tag tag, const std::string& content) {
    const std::string start(1, static_cast<char>(tag));
    const int form = *rc::gen::resize(100, rc::gen::inRange(0, 3));
    if (form == 0 && (tag & ber::constructedBit) != 0) {
        return start + "\x80" + content + "\0\0"s;
    }
    if (form == 1 && content.size() < 128) {
        return start + static_cast<char>(content.size()) + content;
    }
    const std::size_t size = content.size();
    return start + "\x84\0"s + static_cast<char>(size >> 16U) + static_cast<char>(size >> 8U) +
           static_cast<char>(size) + content;
}

// NOLINTNEXTLINE(misc-no-recursion): the depth counts down
std::string inAnyChunks(const std::string& content, int depth) {
    if (depth == 0 || *rc::gen::arbitrary<bool>()) {
        return inAnyForm(ber::octetString, content);
    }
    const auto cut = *rc::gen::resize(100, rc::gen::inRange<std::size_t>(0, content.size() + 1));
    const std::string left = inAnyChunks(content.substr(0, cut), depth - 1);
    return inAnyForm(ber::octetString | ber::constructedBit, left + inAnyChunks(content.substr(cut), depth - 1));
}

struct Sample {
    std::string skipped;
    std::string content;
    std::string encoded;
};

Sample anySample() {
    Sample sample{inAnyForm(ber::set, inAnyChunks(*awkwardBytes(), 2))};
    sample.content = std::string(*rc::gen::element<std::size_t>(0, 65'500), 'x') + *awkwardBytes();
    const std::string chunks = inAnyChunks(sample.content, 4);
    sample.encoded = inAnyForm(ber::sequence, sample.skipped + inAnyForm(ber::context(0), chunks) + sample.skipped);
    return sample;
}

Sample read(const std::string& encoded) {
    ber::Reader reader(encoded);
    reader.enter(ber::sequence);
    Sample sample{reader.take(ber::set)};
    reader.enter(ber::context(0));
    sample.content = collect([&](const Sink& sink) { reader.streamOctets(ber::octetString, sink); });
    reader.leaveAll();
    return sample;
}

RC_GTEST_PROP(BerReader, ReadsTheSameWhateverTheLengthsAndChunks, ()) {
    const Sample sample = anySample();
    const Sample found = read(sample.encoded);
    RC_ASSERT(found.skipped == sample.skipped);
    RC_ASSERT(found.content == sample.content);
}

RC_GTEST_PROP(BerReader, RefusesEveryTruncation, ()) {
    const std::string encoded = anySample().encoded;
    const auto missing = *rc::gen::inRange<std::size_t>(1, encoded.size() + 1);
    RC_ASSERT_THROWS_AS(read(encoded.substr(0, encoded.size() - missing)), BadInput);
}

RC_GTEST_PROP(BerReader, AnswersDamageWithBadInputOrWithLessThanItWasGiven, ()) {
    const std::string encoded = anySample().encoded;
    const std::size_t structural = std::min<std::size_t>(encoded.size(), 40);
    try {
        RC_ASSERT(read(damaged(encoded.substr(0, structural)) + encoded.substr(structural)).content.size() <
                  encoded.size());
    } catch (const BadInput& failure) {
        RC_ASSERT(std::string(failure.what()).starts_with("the ASN.1 structure"));
    }
}

TEST(BerReader, NamesWhatIsWrong) {
    std::string deep;
    for (int level = 0; level < 100'000; ++level) {
        deep += "\x30\x80";
    }
    const std::map<std::string, std::string> faults{
        {deep, "nested too deeply"},
        {"\x30\x88\xff\xff\xff\xff\xff\xff\xff\xff"s, "cut short"},
        {"\x30\x89\0\0\0\0\0\0\0\0\0"s, "impossible length"},
        {"\x04\x80\0\0"s, "primitive value without a length"},
        {"\x30\x80\0\x01"s, "broken end marker"},
        {"\x3f\x01\0"s, "tag that CMS does not use"},
        {ber::encode(ber::sequence, std::string(2'000'000, 'x')), "more than 1 MiB"},
    };
    for (const auto& fault : faults) {
        EXPECT_THAT(failureOf([&] { ber::Reader(fault.first).take(); }), HasSubstr(fault.second));
    }
}

TEST(BerReader, KeepsAChildInsideItsParent) {
    ber::Reader reader("\x30\x03\x04\x05xxxxx"s);
    reader.enter(ber::sequence);
    EXPECT_THAT(failureOf([&] { reader.takeContent(ber::octetString); }), HasSubstr("cut short"));
}

TEST(BerWriter, UsesTheShortestLength) {
    EXPECT_EQ(ber::encode(ber::set, std::string(127, 'x')).substr(0, 2), "\x31\x7f");
    EXPECT_EQ(ber::encode(ber::set, std::string(128, 'x')).substr(0, 3), "\x31\x81\x80");
    EXPECT_EQ(ber::encode(ber::set, std::string(256, 'x')).substr(0, 4), "\x31\x82\x01\0"s);
}

}  // namespace
}  // namespace marktbote::test
