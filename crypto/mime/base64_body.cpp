#include "crypto/mime/base64_body.h"

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include "base/text.h"

namespace marktbote::mime {
namespace {

bool isBase64Digit(char c) {
    // A table, since comparing random digits with ranges makes the processor guess wrong at nearly each of them.
    static constexpr auto isDigitOf = [] {
        std::array<bool, 256> table{};
        for (std::size_t code = 0; code < table.size(); ++code) {
            table.at(code) = isAlphanumeric(static_cast<char>(code)) || code == '+' || code == '/';
        }
        return table;
    }();
    return isDigitOf.at(static_cast<unsigned char>(c));
}

/// A line of the body that is not empty.
struct BodyLine {
    /// Without the white space around it.
    std::string_view text;
    /// Where the next line starts.
    std::size_t end;
    bool followsEmptyLine;

    /// Nothing but digits, with or without padding. A single word is that too.
    bool hasOnlyDigits() const {
        const std::string_view digits = text.substr(0, text.find_last_not_of('=') + 1);
        return !digits.empty() && text.size() - digits.size() <= 2 && std::ranges::all_of(digits, isBase64Digit);
    }

    bool isWholeGroups() const { return hasOnlyDigits() && text.size() % 4 == 0; }
    bool isPadded() const { return isWholeGroups() && text.ends_with('='); }

    /// No word and no rule looks like this. `width` is that of the lines of data before.
    bool isSurelyData(std::size_t width) const {
        constexpr std::size_t longestUsualWord = 15;
        constexpr std::size_t longestWord = 40;
        const bool isAsWide = text.size() == width && width > longestUsualWord;
        const bool isVaried = text.find_first_not_of(text.front()) != std::string_view::npos;
        return isPadded() || (hasOnlyDigits() && (isAsWide || (text.size() > longestWord && isVaried)));
    }

    /// One slip, such as a blank or a stray character, would not make this out of a line of data.
    bool isSurelyText() const {
        const auto slips = std::ranges::count_if(text, [](char c) { return !isBase64Digit(c) && c != '='; });
        const bool isRule = std::ranges::none_of(text, isAlphanumeric);
        if (followsEmptyLine) {
            // No data leaves a single digit over.
            return slips > 0 || (isRule && !isWholeGroups()) || text.size() % 4 == 1;
        }
        return (slips > 1 && !text.ends_with('=')) || (isRule && !hasOnlyDigits());
    }
};

std::vector<BodyLine> readBodyLines(std::string_view text) {
    std::vector<BodyLine> lines;
    bool followsEmptyLine = false;
    for (std::size_t start = 0; start < text.size();) {
        const std::size_t end = std::min(text.find('\n', start), text.size() - 1) + 1;
        const std::string_view line = trim(text.substr(start, end - start));
        if (!line.empty()) {
            lines.push_back({line, end, followsEmptyLine});
        }
        followsEmptyLine = line.empty();
        start = end;
    }
    return lines;
}

/// Whether all of `rest` is text, after the line of data `last`.
bool isTextAfter(const BodyLine& last, std::span<const BodyLine> rest, std::size_t width) {
    if (!last.isWholeGroups()) {
        return false;
    }
    const bool looksFinal = last.isPadded() || last.text.size() < width;
    // Some programs encode piece by piece, so data may go on after what looks like its end.
    const bool isText = looksFinal ? !std::ranges::all_of(rest, &BodyLine::isWholeGroups) : rest.front().isSurelyText();
    return isText && std::ranges::none_of(rest, [&](const BodyLine& line) { return line.isSurelyData(width); });
}

}  // namespace

Bytes withoutTextAfterBase64(const Bytes& body) {
    constexpr std::size_t longestText = std::size_t{64} * 1024;
    const std::string tail = body.tail(longestText);
    const std::vector<BodyLine> lines = readBodyLines(tail);
    // Each try looks at all that follows, so a body of many odd lines gets only a few.
    int triesLeft = 8;
    std::size_t width = 0;
    for (std::size_t index = 0; index + 1 < lines.size() && lines[index].hasOnlyDigits(); ++index) {
        const BodyLine& line = lines[index];
        if (width > 0 && line.followsEmptyLine && !line.isSurelyData(width)) {
            // It may be the last line of data, or the first word of a text.
            break;
        }
        width = std::max(width, line.text.size());
        if (lines[index + 1].isSurelyData(width)) {
            continue;
        }
        if (isTextAfter(line, std::span(lines).subspan(index + 1), width)) {
            return body.slice(0, body.size() - tail.size() + line.end);
        }
        if (--triesLeft == 0) {
            break;
        }
    }
    return body;
}

}  // namespace marktbote::mime
