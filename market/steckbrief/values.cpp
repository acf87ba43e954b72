#include "market/steckbrief/values.h"

#include <algorithm>

#include "base/enum_names.h"
#include "base/error.h"
#include "base/text.h"

namespace marktbote {
namespace {

std::string_view withoutFrame(std::string_view cell) {
    cell.remove_prefix(std::min(cell.size(), cell.find_first_not_of(" :=>|")));
    return cell.substr(0, cell.find_last_not_of(" |") + 1);
}

bool saysNothing(std::string_view cell) {
    constexpr auto blanks =
        words("", ",", "-", "--", "–", "—", "-/-", "./.", "n/a", "entfällt", "keine", "username", "z. b.");
    return std::ranges::count(blanks, toLower(cell)) > 0;
}

std::vector<std::string> wordsOf(std::string text) {
    std::ranges::replace_if(text, [](char c) { return c == '<' || c == '>' || c == ';' || c == '"'; }, ' ');
    std::vector<std::string> found = split(replaceAll(text, ", ", " "), ' ');
    for (std::string& word : found) {
        word.erase(word.find_last_not_of(',') + 1);
    }
    std::erase(found, "");
    return found;
}

/// Whether a word at the start of a line is the rest of the one before it, and no remark or second address.
bool continues(const std::string& start, const std::string& rest, bool isWrapped) {
    const auto has = [](const std::string& word, std::string_view part) {
        return word.find(part) != std::string::npos;
    };
    const bool isOpen = std::string_view("-@/").find(start.back()) != std::string_view::npos;
    const bool isProse = rest.front() >= 'A' && rest.front() <= 'Z' && has(start, "@") && !isOpen;
    const bool isAnother =
        has(rest, "://") || (has(start, "@") && has(rest, "@")) ||
        (!isOpen && has(start, ".") && has(start, "/") && rest.find('.') < rest.find('/') && has(rest, "/"));
    return !rest.starts_with('(') && !isProse && !isAnother && (isWrapped || isOpen || rest.starts_with('/'));
}

bool isBase64(std::string_view word) {
    return std::ranges::all_of(word, [](char c) { return isAlphanumeric(c) || c == '+' || c == '/' || c == '='; });
}

/// Prose has short words, and signs that base64 lacks.
bool belongsToBlock(const std::string& line) {
    constexpr std::size_t longWord = 24;
    const std::vector<std::string> found = split(line, ' ');
    const auto isLong = [](const std::string& word) {
        return word.size() >= longWord && isBase64(word);
    };
    return line.find("BEGIN") != std::string::npos || line.find("END ") != std::string::npos ||
           std::ranges::any_of(found, isLong) ||
           (found.size() == 1 && (isBase64(line) || line.starts_with("ecdsa-") || line.ends_with("--")));
}

}  // namespace

FormValue::FormValue(std::string_view text, bool isWrapped) : isWrapped_(isWrapped) {
    for (const std::string& line : split(text, '\n')) {
        std::vector<std::string> cells;
        for (const std::string& cell : split(line, '\t')) {
            // Padding of base64 may have been broken onto a line of its own.
            const std::string_view content = !lines_.empty() && cell.starts_with('=') ? cell : withoutFrame(cell);
            if (!saysNothing(content)) {
                cells.emplace_back(content);
            }
        }
        if (!cells.empty()) {
            lines_.push_back(std::move(cells));
        }
    }
}

std::string FormValue::phrase() const {
    return isWrapped_ ? paragraph() : firstCells(1);
}

std::string FormValue::paragraph() const {
    return firstCells(3);
}

std::string FormValue::firstCells(std::size_t lines) const {
    std::string text;
    for (std::size_t index = 0; index < std::min(lines_.size(), lines); ++index) {
        // A line is also broken after a hyphen.
        const bool goesOn = text.empty() || (text.ends_with('-') && !text.ends_with(" -") &&
                                             !lines_[index].front().starts_with("und "));
        text += (goesOn ? "" : " ") + lines_[index].front();
    }
    const bool isInBrackets = text.starts_with('<') && text.ends_with('>');
    return isInBrackets ? text.substr(1, text.size() - 2) : text;
}

std::vector<std::string> FormValue::words() const {
    std::vector<std::string> all;
    for (const auto& cells : lines_) {
        const std::vector<std::string> found = wordsOf(join(cells, " "));
        for (const std::string& word : found) {
            const bool mayBeRest = !all.empty() && (found.size() == 1 || word.starts_with('/'));
            if (mayBeRest && continues(all.back(), word, isWrapped_)) {
                all.back() += word;
            } else {
                all.push_back(word);
            }
        }
    }
    return all;
}

std::vector<std::string> FormValue::joinedWords() const {
    std::vector<std::string> joined = words();
    for (const auto& cells : lines_) {
        for (const std::string& piece : wordsOf(join(cells, " "))) {
            std::erase(joined, piece);
        }
    }
    return joined;
}

std::string FormValue::word() const {
    const std::vector<std::string> all = words();
    return all.empty() ? "" : all.front();
}

std::vector<MpId> FormValue::mpIds() const {
    constexpr std::size_t length = 13;
    constexpr std::size_t mistakenFrom = 8;
    std::vector<std::string> numbers(1);
    std::string text;
    for (const auto& cells : lines_) {
        text += join(cells, "\t") + "\t";
    }
    bool isInRemark = false;
    for (const char c : text) {
        const bool hasOne = std::ranges::count(numbers, length, &std::string::size) > 0;
        isInRemark = c == '(' ? hasOne : isInRemark && c != ')';
        // People group the digits.
        const bool isGap = (c == ' ' || c == '-' || c == '.') && numbers.back().size() < length;
        if (isDigit(c) && !isInRemark) {
            numbers.back() += c;
        } else if (!isGap && !numbers.back().empty()) {
            numbers.emplace_back();
        }
    }
    std::vector<MpId> found;
    for (const std::string& number : numbers) {
        if (number.size() > mistakenFrom) {
            found.push_back(MpId::require(number, say("steckbrief.mp-id-on-form")));
        }
    }
    if (found.empty() && join(numbers, "").size() > mistakenFrom) {
        throw BadInput(say("steckbrief.bad-mp-id", {{"content", inQuotes(phrase())}}));
    }
    return found;
}

std::string FormValue::block() const {
    constexpr std::size_t shortestContent = 100;
    std::string text;
    for (const auto& cells : lines_) {
        const std::string line = join(cells, " ");
        text += belongsToBlock(line) ? line + "\n" : "";
    }
    return text.size() < shortestContent ? "" : text;
}

}  // namespace marktbote
