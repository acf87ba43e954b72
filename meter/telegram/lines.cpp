#include "meter/telegram/lines.h"

#include <algorithm>

#include "base/enum_names.h"
#include "base/text.h"

namespace marktbote::telegram {
namespace {

/// The OBIS code that `text` ends with, such as "1-0:1.8.0*255" or "F.F". Empty if there is none.
std::string_view codeAtEndOf(std::string_view text) {
    const std::string_view word = text.substr(text.find_last_of(" \t") + 1);
    const std::string_view code = word.substr(word.find_last_not_of("0123456789ABCDEFLP.-:*&") + 1);
    const auto dot = code.find('.');
    // Old meters have codes without a dot, which only their place tells from the end of a word.
    return (dot != std::string_view::npos && dot > 0) || code == text ? code : "";
}

Value readValue(std::string_view inBrackets) {
    const auto star = inBrackets.find('*');
    if (star == std::string_view::npos) {
        return {toUtf8(inBrackets), ""};
    }
    return {toUtf8(inBrackets.substr(0, star)), toUtf8(inBrackets.substr(star + 1))};
}

void readLine(std::string_view line, std::vector<Reading>& readings) {
    while (true) {
        const auto open = line.find('(');
        const auto close = line.find(')', open);
        if (close == std::string_view::npos) {
            return;
        }
        const std::string_view code = trim(line.substr(0, open));
        if (!code.empty() || readings.empty()) {
            readings.push_back({toUtf8(code), {}});
        }
        readings.back().values.push_back(readValue(line.substr(open + 1, close - open - 1)));
        line.remove_prefix(close + 1);
    }
}

/// "0.0.0" of "1-0:0.0.0*255".
std::string_view shortCodeOf(std::string_view code) {
    code.remove_prefix(code.find(':') + 1);
    return code.substr(0, code.find_first_of("*&"));
}

}  // namespace

std::string_view takeLine(std::string_view& text) {
    const std::string_view line = text.substr(0, text.find_first_of("\r\n"));
    text.remove_prefix(std::min(text.size(), text.find_first_not_of("\r\n", line.size())));
    return line;
}

std::optional<std::size_t> findLine(std::string_view text, std::string_view prefix) {
    for (std::string_view rest = text; !rest.empty(); takeLine(rest)) {
        if (rest.starts_with(prefix)) {
            return text.size() - rest.size();
        }
    }
    return std::nullopt;
}

bool isDataLine(std::string_view line) {
    line = trim(line);
    const auto open = line.find('(');
    if (open == std::string_view::npos) {
        return false;
    }
    const std::string_view before = line.substr(0, open);
    const std::string_view value = line.substr(open + 1, line.find(')', open) - open - 1);
    if (!codeAtEndOf(before).empty()) {
        return true;
    }
    // With no code right before it, only a number counts. A logger's "(timeout)" or "(2 tries)" does not.
    const bool isNumber = !value.empty() && isDigit(value.front()) && value.find(' ') == std::string_view::npos;
    const bool hasCode = codeAtEndOf(trim(before)).find('.') != std::string_view::npos;
    return isNumber && (before.empty() || hasCode);
}

bool hasDataLine(std::string_view text) {
    while (!text.empty()) {
        if (isDataLine(takeLine(text))) {
            return true;
        }
    }
    return false;
}

std::string withStandardLineEnds(std::string_view text) {
    std::string restored;
    while (!text.empty()) {
        restored += takeLine(text);
        restored += "\r\n";
    }
    return restored;
}

std::vector<Reading> readReadings(std::string_view text) {
    std::vector<Reading> readings;
    while (!text.empty()) {
        readLine(takeLine(text), readings);
    }
    return readings;
}

std::vector<std::string> meterNumbersIn(const std::vector<Reading>& readings) {
    std::vector<std::string> numbers;
    for (const std::string_view code : words("0.0.0", "0.0", "C.1.0", "C.1", "96.1.0", "96.1.1", "0.0.9", "0.0.1")) {
        const auto found =
            std::ranges::find_if(readings, [&](const Reading& each) { return shortCodeOf(each.code) == code; });
        if (found != readings.end()) {
            numbers.emplace_back(trim(found->values.front().value));
        }
    }
    return numbers;
}

}  // namespace marktbote::telegram
