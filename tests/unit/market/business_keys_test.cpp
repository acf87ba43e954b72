#include "market/business_keys.h"

#include <fmt/core.h>

#include "base/letter_case.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

std::vector<std::string> businessKeysIn(const Bytes& file) {
    std::vector<std::string> keys;
    readBusinessKeys(
        file, [&](const BusinessKey& key) { keys.push_back(fmt::format("{} {}", nameOf(key.kind), key.value)); });
    return keys;
}

/// Read twice: whole, where segments without a key are passed over, and with each byte as a piece of its own, so that
/// every key crosses the end of one.
std::vector<std::string> businessKeysOf(std::string_view file) {
    std::vector<Bytes> pieces;
    std::ranges::transform(file, std::back_inserter(pieces), [](char c) { return Bytes(std::string(1, c)); });
    std::vector<std::string> keys = businessKeysIn(Bytes::join(pieces));
    EXPECT_EQ(businessKeysIn(Bytes(std::string(file))), keys) << file;
    return keys;
}

TEST(BusinessKeys, AReleasedTerminatorEndsNoSegmentThatIsPassedOver) {
    for (const std::string_view text : {"a?'", "a?\r\n'", "a?\?\?'"}) {
        EXPECT_THAT(businessKeysOf(fmt::format("UNB+UNOC:3+a+b'FTX+{}LOC+172+no'\r\nQTY+1'\r\nLOC+172+yes'", text)),
                    ElementsAre("location yes"));
    }
}

TEST(BusinessKeys, EachSegmentGivesItsKind) {
    EXPECT_THAT(businessKeysOf("UNB+UNOC:3+a+b'UNH+1+UTILMD'BGM+E01+B1+9'IDE+24+V1'LOC+Z16+51238696781::89'LOC+Z19+C1'"
                               "RFF+Z13:55001'RFF+TN:V0'DOC+380+R7'UCI+U1+a+b'NAD+MS+a'LOC+237'UNZ+1+1'"),
                ElementsAre("document B1", "transaction V1", "location 51238696781", "resource C1", "process 55001",
                            "reference V0", "reference R7", "reference U1"));
}

TEST(BusinessKeys, ASegmentMayNameTwoLocations) {
    EXPECT_THAT(businessKeysOf("UNB+UNOC:3+a+b'LOC+237+11XAN+11XVON'"),
                ElementsAre("location 11XAN", "location 11XVON"));
}

TEST(BusinessKeys, SeparatorsAndTheReleaseCharacterAreRespected) {
    EXPECT_THAT(businessKeysOf("UNA;*.! ~UNB*UNOC;3*a*b~FTX*!~LOC*172*quoted~BGM*7*a+b!*c!!~LOC*172*Z\xE4hler~UNZ*1~"
                               "UNB+UNOC:3+a+b'FTX+?\?'LOC+172+second'UNZ+1'"),
                ElementsAre("document a+b*c!", "location Zähler", "location second"));
    EXPECT_THAT(businessKeysOf("UNA:+.  'UNB+UNOC:3+a+b'BGM+7+what?'"), ElementsAre("document what?"));
}

TEST(BusinessKeys, AFileAsPeopleSaveItGivesTheSame) {
    const std::string clean = "UNA:+.? 'UNB+UNOC:3+a+b'LOC+172+DE01'UNZ+1'";
    std::string wide = "\xFF\xFE";
    for (const char c : clean) {
        wide += {c, '\0'};
    }
    for (const std::string& file :
         {"\xEF\xBB\xBF\r\n" + clean + "\x1a", wide, std::string("UNB+UNOC:3+a+b'\r\n  LO\r\nC+172+DE\r\n01'\r\n")}) {
        EXPECT_THAT(businessKeysOf(file), ElementsAre("location DE01"));
    }
}

TEST(BusinessKeys, WhatCannotBeReadGivesWhatItCan) {
    EXPECT_THAT(businessKeysOf("%PDF LOC+172+DE01'"), IsEmpty());
    EXPECT_THAT(businessKeysOf("UNB+a'LOC+172+" + std::string(longestKey + 1, '1') + "'LOC+172+DE01'LOC+172+cut"),
                ElementsAre("location DE01"));
    EXPECT_THAT(businessKeysOf("<A><DocumentIdentification v='D1'/><b></A><ResourceObject v='R'/>"),
                ElementsAre("document D1"));
}

TEST(BusinessKeys, XmlHasThemInAttributesOrInText) {
    EXPECT_THAT(businessKeysOf("<A><DocumentIdentification v='D&amp;1'/><ReceivingDocumentIdentification v='D0'/>"
                               "<S><ResourceObject v='C1'/><Marktlokation Code='51238696781'/></S></A>"),
                ElementsAre("document D&1", "reference D0", "resource C1", "location 51238696781"));
    EXPECT_THAT(businessKeysOf("<c:S xmlns:c='urn:x'><c:mRID>\n S1 </c:mRID><TimeSeries><mRID>1</mRID>"
                               "<registeredResource.mRID>R1</registeredResource.mRID></TimeSeries></c:S>"),
                ElementsAre("document S1", "resource R1"));
}

TEST(BusinessKeys, LetterCaseIsFoldedBeyondAscii) {
    EXPECT_EQ(foldCase("MÜLL-Öl É1"), "müll-öl é1");
}

}  // namespace
}  // namespace marktbote::test
