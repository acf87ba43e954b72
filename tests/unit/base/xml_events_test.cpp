#include "base/xml_events.h"

#include <fmt/core.h>

#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

class Transcript final : public XmlListener {
public:
    explicit Transcript(std::string_view xml) { fault = readXmlEvents(xml, *this); }

    void onStart(std::string_view /*space*/, std::string_view name, const std::vector<Attribute>& attributes) override {
        heard += fmt::format("({}", name);
        for (const auto& [attribute, value] : attributes) {
            heard += fmt::format(" {}={}", attribute, value);
        }
        heard += ':';
    }
    void onEnd(std::string_view /*name*/) override { heard += ')'; }
    void onText(std::string_view piece) override { heard += piece; }

    std::string complaint() const { return fault ? fault->complaint.text() : "none"; }
    bool breaksOff() const { return fault && fault->breaksOff; }

    std::string heard;
    std::optional<XmlFault> fault;
};

std::string repeated(std::string_view text, int times) {
    std::string all;
    for (int count = 0; count < times; ++count) {
        all += text;
    }
    return all;
}

TEST(XmlEvents, GivesTheTextThatAnotherProgramWouldSee) {
    const Transcript read(
        "<!DOCTYPE r [<!ENTITY e 'E&#228;'><!ATTLIST a d CDATA 'D'>]>"
        "<x:r xmlns:x='no uri'><a v='&e;&amp;'>&e;<![CDATA[<]]>&e;</a> </x:r>");
    EXPECT_EQ(read.heard, "(r:(a v=Eä& d=D:Eä<Eä) )");
    EXPECT_EQ(read.complaint(), "none");
}

TEST(XmlEvents, LoadsNothing) {
    const std::string file = std::string("file://") + PROJECT_DIRECTORY + "/LICENSE";
    const Transcript read(fmt::format(
        "<!DOCTYPE r SYSTEM '{0}' [<!ENTITY e SYSTEM '{0}'><!ENTITY % p SYSTEM '{0}'>%p;]><r>&e;</r>", file));
    EXPECT_EQ(read.heard, "(r:)");
    EXPECT_EQ(read.complaint(), "none");
}

TEST(XmlEvents, TellsABreakFromAFault) {
    const std::string whole = "<root><!-- c --><a v='ä'>ä&amp;<![CDATA[x]]></a></root>";
    for (std::size_t size = 1; size < whole.size(); ++size) {
        EXPECT_TRUE(Transcript(whole.substr(0, size)).breaksOff()) << size;
    }
    EXPECT_EQ(Transcript("<root><Sen").heard, "(root:");
    for (const std::string_view faulty :
         {"<r><a></b>", "<r><x:a/></r>", "<r>&nobody;</r>", "<r/><r/>", "<r>A & B, and so on"}) {
        const Transcript read(faulty);
        EXPECT_THAT(read.complaint(), HasSubstr("in line 1")) << faulty;
        EXPECT_FALSE(read.breaksOff()) << faulty;
    }
}

TEST(XmlEvents, NamesAFaultInPlainWordsWithItsPlace) {
    EXPECT_EQ(Transcript("<r>\n<a>Gas & Wasser; Strom</a></r>").complaint(),
              "an & is not written as &amp; in line 2, column 9");
    EXPECT_THAT(Transcript("<r a='Gas&Wasser'/>").complaint(), HasSubstr("an & is not written as &amp;"));
    EXPECT_THAT(Transcript("<r a='" + repeated("0123456789", 1'200'000) + "'/>").complaint(), HasSubstr("10 MB"));
}

TEST(XmlEvents, StopsWhereADtdMultipliesTheWork) {
    const std::string entity = fmt::format("<!DOCTYPE r [<!ENTITY e '{}'>]>", repeated("x", 50'000));
    EXPECT_THAT(Transcript(entity + "<r>" + repeated("&e;", 50'000) + "</r>").complaint(), HasSubstr("expand too far"));
    std::string defaults;
    for (int number = 0; number < 2000; ++number) {
        defaults += fmt::format(" a{} CDATA ''", number);
    }
    const Transcript read(fmt::format("<!DOCTYPE r [<!ATTLIST a{}>]><r>{}</r>", defaults, repeated("<a/>", 50'000)));
    EXPECT_THAT(read.complaint(), HasSubstr("expand too far"));
}

TEST(XmlEvents, ReadsALargeAndADeepDocument) {
    EXPECT_EQ(Transcript("<r>" + repeated("<a>0123456789</a>", 700'000) + "</r>").complaint(), "none");
    EXPECT_EQ(Transcript(repeated("<a>", 2000) + repeated("</a>", 2000)).complaint(), "none");
}

}  // namespace
}  // namespace marktbote::test
