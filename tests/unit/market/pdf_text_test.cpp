#include <fmt/core.h>

#include "base/text.h"
#include "market/steckbrief/document.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

/// What stands in the upper and in the lower margin of a page.
struct Margins {
    std::string top;
    std::string bottom;
};

constexpr std::string_view middleOfPage = "This line stands in the middle of each page, twice over.";

/// Without a table of offsets, which poppler makes anew.
std::string pdfOf(const std::vector<Margins>& pages) {
    std::string objects;
    std::string kids;
    int number = 10;
    for (const auto& [top, bottom] : pages) {
        const std::string content =
            fmt::format("BT /F 10 Tf 50 780 Td ({0}) Tj 0 -300 Td ({1}) Tj 0 -20 Td ({1}) Tj 0 -400 Td ({2}) Tj ET",
                        top, middleOfPage, bottom);
        objects += fmt::format("{} 0 obj <</Type/Page/Parent 2 0 R/Contents {} 0 R>> endobj\n", number, number + 1);
        objects +=
            fmt::format("{} 0 obj <</Length {}>> stream\n{}\nendstream endobj\n", number + 1, content.size(), content);
        kids += fmt::format("{} 0 R ", number);
        number += 2;
    }
    return fmt::format(
        "%PDF-1.4\n1 0 obj <</Type/Catalog/Pages 2 0 R>> endobj\n"
        "2 0 obj <</Type/Pages/Kids[{}]/Count {}/MediaBox[0 0 595 842]"
        "/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>> endobj\n"
        "{}trailer <</Root 1 0 R>>\n",
        kids, pages.size(), objects);
}

std::vector<std::string> keptOfMargins(const std::vector<Margins>& pages) {
    std::vector<std::string> lines = split(readPdfText(pdfOf(pages)), '\n');
    std::erase(lines, middleOfPage);
    std::erase(lines, "");
    return lines;
}

TEST(PdfText, DropsHeadersFootersAndPageNumbers) {
    EXPECT_THAT(keptOfMargins({{"only", "1"}}), ElementsAre("only"));
    EXPECT_THAT(keptOfMargins({{"Titel", ""}, {"second", "2"}}), ElementsAre("Titel", "second"));
    EXPECT_THAT(keptOfMargins({{"Steckbrief", "1/2"}, {"Steckbrief", "2/2"}}), ElementsAre());
    EXPECT_THAT(keptOfMargins({{"Titel", ""}, {"Kopf", "17"}, {"Kopf", "18"}}), ElementsAre("Titel"));
    EXPECT_THAT(keptOfMargins({{"a", "Seite 1"}, {"b", "Seite 2"}, {"c", ""}, {"d", ""}}),
                ElementsAre("a", "b", "c", "d"));
}

TEST(PdfText, KeepsThePiecesOfACertificateThatAreWrappedIntoAMargin) {
    EXPECT_THAT(keptOfMargins({{"a", "7"}}), ElementsAre("a", "7"));
    EXPECT_THAT(keptOfMargins({{"a", "b"}, {"c", "1"}, {"3", "d"}}), ElementsAre("a", "b", "c", "1", "3", "d"));
    EXPECT_THAT(keptOfMargins({{"a", "K"}, {"K", "b"}, {"c", "d"}, {"e", "f"}}),
                ElementsAre("a", "K", "K", "b", "c", "d", "e", "f"));
}

}  // namespace
}  // namespace marktbote::test
