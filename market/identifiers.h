// The names of market parties. A wrong check digit makes no identifier invalid: test systems are full of them.
#pragma once

#include <compare>
#include <optional>
#include <string>
#include <string_view>

#include "base/phrase.h"

namespace marktbote {

/// A Marktpartner-ID: 13 digits, issued by BDEW (99...), DVGW (98...) or GS1.
class MpId {
public:
    static std::optional<MpId> parse(std::string_view text);
    /// Throws BadInput that names the value, and the field or flag that it came from.
    static MpId require(std::string_view text, std::string_view field);
    /// The same for a value whose place takes words to describe.
    static MpId require(std::string_view text, const Phrase& what);

    const std::string& text() const { return digits_; }
    bool hasValidCheckDigit() const;

    std::strong_ordering operator<=>(const MpId&) const = default;

private:
    explicit MpId(std::string_view digits) : digits_(digits) {}

    std::string digits_;
};

/// Whether this is an Energy Identification Code: 16 characters, the last of them the check character.
bool isValidEic(std::string_view code);

}  // namespace marktbote
