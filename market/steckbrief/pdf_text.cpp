#include <poppler-document.h>
#include <poppler-page.h>

#include <algorithm>
#include <memory>
#include <set>

#include "base/error.h"
#include "base/text.h"
#include "market/steckbrief/document.h"
#include "market/steckbrief/fields.h"

namespace marktbote {
namespace {

/// In the order in which they were written, which is cell by cell. By their places, a label that takes two lines would
/// get in between those of its certificate.
std::vector<std::string> linesIn(const poppler::page& page, const poppler::rectf& area) {
    const poppler::byte_array text = page.text(area, poppler::page::raw_order_layout).to_utf8();
    return split(replaceAll(toUtf8({text.data(), text.size()}), "\f", ""), '\n');
}

std::set<std::string> linesInMargins(const poppler::page& page) {
    const poppler::rectf whole = page.page_rect();
    const double margin = whole.height() * 0.12;
    std::set<std::string> lines;
    for (const double top : {0.0, whole.height() - margin}) {
        for (const std::string& line : linesIn(page, {0, top, whole.width(), margin})) {
            // A row of the form may come to stand at the same end of two pages.
            if (!startsWithLabel(line) && line.find("-----") == std::string::npos && !line.starts_with('<')) {
                lines.insert(line);
            }
        }
    }
    return lines;
}

/// "Seite 2 von 3" is the same line as "Seite 3 von 3".
std::string withoutPageNumbers(const std::string& line) {
    constexpr std::size_t longestNumber = 2;
    std::vector<std::string> pieces = split(replaceAll(line, "/", " "), ' ');
    for (std::string& piece : pieces) {
        piece = piece.size() <= longestNumber && parseUnsigned(piece) ? "#" : piece;
    }
    return join(pieces, " ");
}

struct PdfPage {
    /// From 1.
    int number;
    std::vector<std::string> lines;
    std::set<std::string> inMargins;
};

std::vector<PdfPage> readPages(std::string_view file) {
    constexpr int mostPages = 50;
    // By default it writes its complaints to standard error, which is the log.
    poppler::set_debug_error_function([](const std::string& /*complaint*/, void* /*context*/) {}, nullptr);
    const std::unique_ptr<poppler::document> document(
        poppler::document::load_from_raw_data(file.data(), static_cast<int>(file.size())));
    if (!document) {
        throw BadInput(say("steckbrief.pdf-damaged"));
    }
    if (document->is_locked()) {
        throw BadInput(say("steckbrief.pdf-locked"));
    }
    if (document->pages() > mostPages) {
        throw TooLarge(say("steckbrief.too-many-pages"));
    }
    std::vector<PdfPage> pages;
    for (int index = 0; index < document->pages(); ++index) {
        if (const std::unique_ptr<poppler::page> page(document->create_page(index)); page) {
            pages.push_back({index + 1, linesIn(*page, {}), linesInMargins(*page)});
        }
    }
    return pages;
}

/// What a header or a footer has in common on all pages. For a bare number that is its distance from the page's own.
std::string patternOf(const std::string& line, int pageNumber) {
    constexpr std::uint64_t highest = 99;
    const auto number = parseUnsigned(line);
    if (number && *number <= highest) {
        return "#" + std::to_string(static_cast<int>(*number) - pageNumber);
    }
    return withoutPageNumbers(line);
}

/// A certificate is wrapped into lines of any length, down to a single digit. The first and the last on a page reach
/// into its margins, and two of them can be alike by chance. So a line that could be such a piece takes more proof.
bool isHeaderOrFooter(const std::string& line, const std::string& pattern, std::size_t repeats, std::size_t pageCount) {
    if (pageCount <= 2 && pattern == "#0") {
        return true;
    }
    const bool couldBeBase64 =
        std::ranges::all_of(line, [](char c) { return isAlphanumeric(c) || c == '+' || c == '/'; });
    // The first page often has no header.
    return repeats >= (couldBeBase64 && pageCount > 3 ? 3 : 2);
}

}  // namespace

std::string readPdfText(std::string_view file) {
    const std::vector<PdfPage> pages = readPages(file);
    std::multiset<std::string> inMargins;
    for (const PdfPage& page : pages) {
        for (const std::string& line : page.inMargins) {
            inMargins.insert(patternOf(line, page.number));
        }
    }
    std::string text;
    for (PdfPage page : pages) {
        for (const std::string& line : page.lines) {
            const std::string pattern = patternOf(line, page.number);
            // Only once, and a page's header and foot are written first: its company's name may be in the form too.
            const bool isInMargin = page.inMargins.erase(line) > 0;
            if (!isInMargin || !isHeaderOrFooter(line, pattern, inMargins.count(pattern), pages.size())) {
                text += line + "\n";
            }
        }
    }
    constexpr std::size_t leastText = 100;
    if (trim(text).size() < leastText) {
        throw BadInput(say("steckbrief.pdf-without-text"));
    }
    return text;
}

}  // namespace marktbote
