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

/// German spreadsheets separate by semicolons, and have commas in their cells. The first line may be a title.
char guessSeparator(std::string_view text) {
    const std::string_view lastLine = trim(text).substr(trim(text).find_last_of("\r\n") + 1);
    for (const char separator : {';', '\t'}) {
        if (lastLine.find(separator) != std::string_view::npos) {
            return separator;
        }
    }
    return ',';
}

/// Removes its one or two cells from the row.
std::optional<Point> takeKeyFrom(CsvRow& row) {
    for (auto cell = row.begin(); cell != row.end(); ++cell) {
        if (const auto whole = Point::parse(*cell)) {
            row.erase(cell);
            return whole;
        }
        const bool hasPair = cell + 1 != row.end() && cell[0].size() == cell[1].size();
        if (const auto pair = hasPair ? Point::parse(cell[0] + cell[1]) : std::nullopt) {
            row.erase(cell, cell + 2);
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
    const std::string text = decodeTextFile(file);
    KeyList list;
    Verifier verifier;
    std::size_t number = 0;
    for (CsvRow& row : readCsv(text, guessSeparator(text))) {
        ++number;
        const auto key = takeKeyFrom(row);
        if (!key && (join(row, "").empty() || (list.keys_.empty() && isHeading(row)))) {
            continue;
        }
        if (!key || row.empty() || row.front().empty()) {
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
