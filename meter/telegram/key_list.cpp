#include "meter/telegram/key_list.h"

#include <algorithm>

#include "base/csv.h"
#include "base/error.h"
#include "base/text.h"

namespace marktbote::telegram {
namespace {

std::string comparableNumber(std::string_view meter) {
    std::string number = toLower(meter);
    eraseCharacters(number, " ");
    return number;
}

/// German spreadsheets separate by semicolons, and have commas in their cells.
char guessSeparator(std::string_view text) {
    for (const char separator : {';', '\t'}) {
        if (text.substr(0, text.find_first_of("\r\n")).find(separator) != std::string_view::npos) {
            return separator;
        }
    }
    return ',';
}

std::optional<Point> findKeyIn(const CsvRow& row) {
    for (std::size_t column = 1; column < row.size(); ++column) {
        if (const auto whole = Point::parse(row[column])) {
            return whole;
        }
        const bool hasPair = column + 1 < row.size() && row[column].size() == row[column + 1].size();
        if (const auto pair = hasPair ? Point::parse(row[column] + row[column + 1]) : std::nullopt) {
            return pair;
        }
    }
    return std::nullopt;
}

/// As against a row whose key is damaged, which has many digits.
bool isHeading(const CsvRow& row) {
    return std::ranges::count_if(join(row, ""), isDigit) < 16;
}

}  // namespace

KeyList KeyList::read(std::string_view file) {
    const std::string decoded = decodeTextFile(file);
    const std::string_view text = trim(decoded);
    const auto skipped = std::ranges::count(decoded.substr(0, decoded.find(text)), '\n');
    KeyList list;
    Verifier verifier;
    auto number = static_cast<std::size_t>(skipped);
    for (const CsvRow& row : readCsv(text, guessSeparator(text))) {
        ++number;
        const auto key = findKeyIn(row);
        if (!key && (join(row, "").empty() || (list.keys_.empty() && isHeading(row)))) {
            continue;
        }
        if (!key || row.front().empty()) {
            throw BadInput(say("telegram.bad-row", {{"row", number}}));
        }
        if (row.front().find("E+") != std::string::npos) {
            throw BadInput(say("telegram.rounded-number", {{"row", number}, {"given", inQuotes(row.front())}}));
        }
        if (!verifier.accepts(*key)) {
            throw BadInput(say("telegram.row-off-curve", {{"row", number}}));
        }
        list.keys_[comparableNumber(row.front())].push_back(*key);
    }
    if (list.keys_.empty()) {
        throw BadInput(say("telegram.no-rows"));
    }
    return list;
}

std::vector<Point> KeyList::keysOf(std::string_view meter) const {
    const std::string number = comparableNumber(meter);
    auto found = keys_.find(number);
    if (found == keys_.end()) {
        found = keys_.find(number.substr(std::min(number.size(), number.find_first_not_of('0'))));
    }
    return found == keys_.end() ? std::vector<Point>{} : found->second;
}

}  // namespace marktbote::telegram
