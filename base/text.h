// Small operations on text. Letter case means ASCII here; nothing depends on the locale.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace marktbote {

constexpr bool isDigit(char c) {
    return c >= '0' && c <= '9';
}

constexpr bool isAlphanumeric(char c) {
    return isDigit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

constexpr bool isControl(char c) {
    return static_cast<unsigned char>(c) < 0x20 || c == 0x7f;
}

std::string toLower(std::string_view text);
std::string toUpper(std::string_view text);
bool equalsIgnoringCase(std::string_view left, std::string_view right);
bool endsWithIgnoringCase(std::string_view text, std::string_view suffix);
std::string_view trim(std::string_view text);

/// The pieces between separators, each trimmed. Empty pieces are kept.
std::vector<std::string> split(std::string_view text, char separator);
std::string join(const std::vector<std::string>& pieces, std::string_view separator);

std::string replaceAll(std::string_view text, std::string_view from, std::string_view to);
/// Many times as fast as std::erase_if, where most characters stay.
void eraseCharacters(std::string& text, std::string_view unwanted);

/// Digits only: no sign, no space, no overflow.
std::optional<std::uint64_t> parseUnsigned(std::string_view text, int base = 10);

std::string toHex(std::string_view bytes);
/// In either letter case. Nothing unless it is pairs of digits and nothing else.
std::optional<std::string> fromHex(std::string_view hex);

std::string percentEncode(std::string_view text);
/// A percent sign that starts no escape stands for itself.
std::string percentDecode(std::string_view text);

/// "812 B", "4.7 kB", "1.1 GB".
std::string describeSize(std::uint64_t bytes);

/// The candidate that takes the fewest edits to reach from `word`.
std::string nearestWord(std::string_view word, const std::vector<std::string>& candidates);

/// Valid UTF-8 without NUL. Bytes that are not UTF-8 are read as ISO 8859-1, the market's character set.
std::string toUtf8(std::string_view bytes);

/// UTF-8 on one line, with control characters spelled out: safe for a log or a terminal.
std::string printable(std::string_view bytes);

/// Somebody else's value for use in a message of ours: printable, of bounded length, in quotation marks.
std::string inQuotes(std::string_view bytes);

/// At most `limit` bytes of UTF-8 text, cut between characters.
std::string_view cutAt(std::string_view text, std::size_t limit);

/// Text as an editor saved it, as UTF-8: drops a byte-order mark and decodes UTF-16 and 32. Not for payloads.
std::string decodeTextFile(std::string_view bytes);
/// The same for a file in which people's names matter: what is not UTF-8 is Windows-1252. Throws BadInput where it
/// looks like another code page instead.
std::string decodeWindowsText(std::string_view bytes);

/// A Mac writes an umlaut as a letter and two dots.
std::string composeUmlauts(std::string text);
bool looksLikeUtf16(std::string_view bytes);

}  // namespace marktbote
