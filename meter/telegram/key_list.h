// The public keys of many meters, by their numbers.
#pragma once

#include <unordered_map>

#include "meter/telegram/meter_key.h"

namespace marktbote::telegram {

class KeyList {
public:
    /// A CSV whose rows have a key, in one column or as Px and Py, and the meter's number in the first other column. A
    /// heading and further columns are passed over. Throws BadInput that names the row.
    static KeyList read(std::string_view file);

    /// More than one if the meter has had several. Letter case and spaces do not count. A number from which a
    /// spreadsheet has dropped the leading zeros is found too, unless the list also has it whole.
    std::vector<Point> keysOf(std::string_view meter) const;

private:
    std::unordered_map<std::string, std::vector<Point>> keys_;
};

}  // namespace marktbote::telegram
