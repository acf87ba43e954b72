#include "market/identifiers.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace marktbote {
namespace {

constexpr std::size_t mpIdLength = 13;

}  // namespace

std::optional<MpId> MpId::parse(std::string_view text) {
    if (text.size() != mpIdLength || !std::ranges::all_of(text, isDigit)) {
        return std::nullopt;
    }
    return MpId(text);
}

MpId MpId::require(std::string_view text, std::string_view field) {
    return require(text, verbatim(field));
}

MpId MpId::require(std::string_view text, const Phrase& what) {
    if (auto id = parse(text)) {
        return *id;
    }
    throw BadInput(say("party.bad-mp-id", {{"what", what}, {"written", inQuotes(text)}}));
}

bool MpId::hasValidCheckDigit() const {
    const bool fromAssociation = digits_.starts_with("99") || digits_.starts_with("98");
    const int evenWeight = fromAssociation ? 2 : 3;
    int sum = 0;
    for (std::size_t position = 1; position <= mpIdLength; ++position) {
        sum += (digits_[position - 1] - '0') * (position % 2 == 0 ? evenWeight : 1);
    }
    return sum % 10 == 0;
}

bool isValidEic(std::string_view code) {
    constexpr std::string_view alphabet = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ-";
    constexpr std::size_t length = 16;
    if (code.size() != length || code.find_first_not_of(alphabet) != std::string_view::npos || code.back() == '-') {
        return false;
    }
    // The check character has the weight 1, and makes the weighted sum a multiple of 37.
    std::size_t sum = 0;
    for (std::size_t index = 0; index < length; ++index) {
        sum += alphabet.find(code[index]) * (length - index);
    }
    return sum % alphabet.size() == 0;
}

}  // namespace marktbote
