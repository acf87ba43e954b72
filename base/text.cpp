#include "base/text.h"

#include <Poco/TextConverter.h>
#include <Poco/UTF16Encoding.h>
#include <Poco/UTF32Encoding.h>
#include <Poco/UTF8Encoding.h>
#include <Poco/Windows1252Encoding.h>
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <numeric>

#include "base/error.h"

namespace marktbote {
namespace {

constexpr std::string_view utf8Mark = "\xEF\xBB\xBF";
constexpr std::string_view littleEndianMark = "\xFF\xFE";
constexpr std::string_view bigEndianMark = "\xFE\xFF";

char lower(char c) {
    return c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
}

bool isContinuation(char c) {
    return (static_cast<unsigned char>(c) & 0xC0U) == 0x80U;
}

/// The length of the UTF-8 character at the start of `bytes`, or 0 if there is none.
std::size_t characterLength(std::string_view bytes) {
    const auto lead = static_cast<unsigned char>(bytes.front());
    if (lead < 0x80) {
        return 1;
    }
    const std::size_t length = 2U + (lead >= 0xE0 ? 1U : 0U) + (lead >= 0xF0 ? 1U : 0U);
    const auto* start = reinterpret_cast<const unsigned char*>(bytes.data());
    const bool valid = length <= bytes.size() && isContinuation(bytes[1]) &&
                       Poco::UTF8Encoding::isLegal(start, static_cast<int>(length));
    return valid ? length : 0;
}

std::size_t editDistance(std::string_view left, std::string_view right) {
    std::vector<std::size_t> row(right.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (const char letter : left) {
        std::size_t diagonal = row[0]++;
        for (std::size_t column = 1; column < row.size(); ++column) {
            const std::size_t replacing = diagonal + (lower(letter) == lower(right[column - 1]) ? 0 : 1);
            diagonal = row[column];
            row[column] = std::min({replacing, row[column] + 1, row[column - 1] + 1});
        }
    }
    return row.back();
}

}  // namespace

std::string toLower(std::string_view text) {
    std::string lowered(text);
    std::ranges::transform(lowered, lowered.begin(), lower);
    return lowered;
}

std::string toUpper(std::string_view text) {
    std::string upper(text);
    for (char& c : upper) {
        c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
    }
    return upper;
}

bool equalsIgnoringCase(std::string_view left, std::string_view right) {
    return std::ranges::equal(left, right, {}, lower, lower);
}

bool endsWithIgnoringCase(std::string_view text, std::string_view suffix) {
    return text.size() >= suffix.size() && equalsIgnoringCase(text.substr(text.size() - suffix.size()), suffix);
}

std::string_view trim(std::string_view text) {
    constexpr std::string_view space = " \t\r\n";
    const auto first = text.find_first_not_of(space);
    if (first == std::string_view::npos) {
        return {};
    }
    return text.substr(first, text.find_last_not_of(space) - first + 1);
}

std::vector<std::string> split(std::string_view text, char separator) {
    std::vector<std::string> pieces;
    while (true) {
        const auto end = text.find(separator);
        pieces.emplace_back(trim(text.substr(0, end)));
        if (end == std::string_view::npos) {
            return pieces;
        }
        text.remove_prefix(end + 1);
    }
}

std::string join(const std::vector<std::string>& pieces, std::string_view separator) {
    std::string joined;
    for (const auto& piece : pieces) {
        joined += &piece == pieces.data() ? "" : separator;
        joined += piece;
    }
    return joined;
}

std::optional<std::uint64_t> parseUnsigned(std::string_view text, int base) {
    std::uint64_t value = 0;
    const char* end = text.data() + text.size();
    const auto result = std::from_chars(text.data(), end, value, base);
    if (result.ec != std::errc{} || result.ptr != end) {
        return std::nullopt;
    }
    return value;
}

std::string toHex(std::string_view bytes) {
    constexpr std::string_view digits = "0123456789abcdef";
    std::string hex;
    for (const char byte : bytes) {
        hex += digits[static_cast<unsigned char>(byte) >> 4U];
        hex += digits[static_cast<unsigned char>(byte) & 0x0FU];
    }
    return hex;
}

std::optional<std::string> fromHex(std::string_view hex) {
    std::string bytes;
    for (; hex.size() >= 2; hex.remove_prefix(2)) {
        const auto value = parseUnsigned(hex.substr(0, 2), 16);
        if (!value) {
            return std::nullopt;
        }
        bytes += static_cast<char>(*value);
    }
    return hex.empty() ? std::optional(bytes) : std::nullopt;
}

std::string percentEncode(std::string_view text) {
    std::string encoded;
    for (const char c : text) {
        if (isAlphanumeric(c) || c == '-' || c == '_' || c == '.' || c == '~') {
            encoded += c;
        } else {
            encoded += fmt::format("%{:02X}", static_cast<unsigned char>(c));
        }
    }
    return encoded;
}

std::string percentDecode(std::string_view text) {
    std::string decoded;
    while (!text.empty()) {
        const bool mayBeEscape = text.front() == '%' && text.size() >= 3;
        const auto escaped = mayBeEscape ? parseUnsigned(text.substr(1, 2), 16) : std::nullopt;
        decoded += escaped ? static_cast<char>(*escaped) : text.front();
        text.remove_prefix(escaped ? 3 : 1);
    }
    return decoded;
}

std::string describeSize(std::uint64_t bytes) {
    if (bytes < 1000) {
        return fmt::format("{} B", bytes);
    }
    auto amount = static_cast<double>(bytes);
    for (const std::string_view unit : {"kB", "MB"}) {
        amount /= 1000;
        if (amount < 1000) {
            return fmt::format("{:.1f} {}", amount, unit);
        }
    }
    return fmt::format("{:.1f} GB", amount / 1000);
}

std::string nearestWord(std::string_view word, const std::vector<std::string>& candidates) {
    const auto nearest = std::ranges::min_element(
        candidates, {}, [&](const std::string& candidate) { return editDistance(word, candidate); });
    return nearest == candidates.end() ? "" : *nearest;
}

std::string replaceAll(std::string_view text, std::string_view from, std::string_view to) {
    std::string replaced;
    for (auto at = text.find(from); at != std::string_view::npos; at = text.find(from)) {
        replaced.append(text.substr(0, at)).append(to);
        text.remove_prefix(at + from.size());
    }
    return replaced.append(text);
}

void eraseCharacters(std::string& text, std::string_view unwanted) {
    for (const char c : unwanted) {
        std::size_t kept = std::min(text.find(c), text.size());
        for (std::size_t start = kept + 1; start < text.size();) {
            const std::size_t end = std::min(text.find(c, start), text.size());
            std::char_traits<char>::move(&text[kept], &text[start], end - start);
            kept += end - start;
            start = end + 1;
        }
        text.resize(kept);
    }
}

std::string toUtf8(std::string_view bytes) {
    if (std::ranges::all_of(bytes, [](char c) { return c >= ' ' && c <= '~'; })) {
        return std::string(bytes);
    }
    std::string text;
    text.reserve(bytes.size());
    while (!bytes.empty()) {
        const std::size_t length = characterLength(bytes);
        const auto lead = static_cast<unsigned char>(bytes.front());
        if (lead == 0) {
            text += "\uFFFD";
        } else if (length > 0) {
            text += bytes.substr(0, length);
        } else {
            text += static_cast<char>(0xC0U | (lead >> 6U));
            text += static_cast<char>(0x80U | (lead & 0x3FU));
        }
        bytes.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return text;
}

std::string printable(std::string_view bytes) {
    const std::string text = toUtf8(bytes);
    std::string shown;
    for (std::size_t index = 0; index < text.size(); ++index) {
        // U+0080 to U+009F are control characters too, and some terminals obey them.
        const bool upperControl = text[index] == '\xC2' && static_cast<unsigned char>(text[index + 1]) < 0xA0;
        index += upperControl ? 1 : 0;
        if (upperControl || isControl(text[index])) {
            shown += fmt::format("\\x{:02x}", static_cast<unsigned char>(text[index]));
        } else {
            shown += text[index];
        }
    }
    return shown;
}

std::string inQuotes(std::string_view bytes) {
    constexpr std::size_t limit = 200;
    const std::string shown = printable(bytes.substr(0, 2 * limit));
    return fmt::format("\"{}{}\"", cutAt(shown, limit), shown.size() > limit ? "..." : "");
}

std::string_view cutAt(std::string_view text, std::size_t limit) {
    while (limit > 0 && limit < text.size() && isContinuation(text[limit])) {
        --limit;
    }
    return text.substr(0, limit);
}

bool looksLikeUtf16(std::string_view bytes) {
    if (bytes.starts_with(littleEndianMark) || bytes.starts_with(bigEndianMark)) {
        return true;
    }
    // Without a mark, ASCII in UTF-16 shows as a NUL in every other byte.
    return bytes.size() >= 4 && (bytes[0] == 0) == (bytes[2] == 0) && (bytes[1] == 0) == (bytes[3] == 0) &&
           (bytes[0] == 0) != (bytes[1] == 0);
}

std::string decodeTextFile(std::string_view bytes) {
    std::string text;
    using namespace std::string_view_literals;
    if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) {
        const Poco::UTF32Encoding source(bytes.front() == 0 ? Poco::UTF32Encoding::BIG_ENDIAN_BYTE_ORDER
                                                            : Poco::UTF32Encoding::LITTLE_ENDIAN_BYTE_ORDER);
        const Poco::UTF8Encoding target;
        Poco::TextConverter(source, target).convert(bytes.data(), static_cast<int>(bytes.size()), text);
    } else if (looksLikeUtf16(bytes)) {
        const bool bigEndian = bytes.starts_with(bigEndianMark) || bytes.front() == 0;
        const Poco::UTF16Encoding source(bigEndian ? Poco::UTF16Encoding::BIG_ENDIAN_BYTE_ORDER
                                                   : Poco::UTF16Encoding::LITTLE_ENDIAN_BYTE_ORDER);
        const Poco::UTF8Encoding target;
        Poco::TextConverter(source, target).convert(bytes.data(), static_cast<int>(bytes.size()), text);
    } else {
        text = bytes;
    }
    // Also after Poco, which lets NUL and lone surrogates through.
    text = toUtf8(text);
    std::string_view unmarked = text;
    while (unmarked.starts_with(utf8Mark)) {
        unmarked.remove_prefix(utf8Mark.size());
    }
    return std::string(unmarked);
}

std::string decodeWindowsText(std::string_view bytes) {
    if (looksLikeUtf16(bytes) || bytes.substr(0, 4).find('\0') != std::string_view::npos) {
        return decodeTextFile(bytes);
    }
    // These are umlauts there, and here nothing, or signs that do not stand inside a word.
    constexpr std::string_view foreignUmlauts = "\x80\x81\x84\x85\x86\x8A\x8E\x94\x99\x9A\x9F";
    const Poco::Windows1252Encoding source;
    const Poco::UTF8Encoding target;
    Poco::TextConverter converter(source, target);
    std::string text;
    std::size_t strangeInARow = 0;
    while (!bytes.empty()) {
        const std::size_t length = characterLength(bytes);
        const bool startsWord =
            !text.empty() && !isAlphanumeric(text.back()) && (bytes.front() == '\x84' || bytes.front() == '\x8A');
        const bool isBeforeLetter = bytes.size() > 1 && bytes[1] >= 'a' && bytes[1] <= 'z';
        const bool isForeignUmlaut =
            isBeforeLetter && !startsWord && foreignUmlauts.find(bytes.front()) != std::string_view::npos;
        // No word of a Western language has so many such letters together.
        constexpr std::size_t mostInARow = 4;
        const bool isAscii = static_cast<unsigned char>(bytes.front()) < 0x80;
        strangeInARow = isAscii ? 0 : strangeInARow + (length == 0 ? 1 : 0);
        if (length == 0 && (isForeignUmlaut || strangeInARow > mostInARow)) {
            throw BadInput(say("base.foreign-code-page"));
        }
        // Exports of a fixed width pad with NUL.
        if (bytes.front() != '\0' && length > 0) {
            text += bytes.substr(0, length);
        } else if (!isAscii) {
            converter.convert(bytes.data(), 1, text);
        }
        bytes.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return decodeTextFile(text);
}

std::string composeUmlauts(std::string text) {
    for (const auto& [letter, umlaut] :
         {std::pair("a", "ä"), {"o", "ö"}, {"u", "ü"}, {"A", "Ä"}, {"O", "Ö"}, {"U", "Ü"}}) {
        text = replaceAll(text, letter + std::string("\u0308"), umlaut);
    }
    return text;
}

}  // namespace marktbote
