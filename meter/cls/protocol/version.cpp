#include "meter/cls/protocol/version.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace marktbote::cls {
namespace {

bool isNumeric(std::string_view identifier) {
    return std::ranges::all_of(identifier, isDigit);
}

bool isIdentifier(std::string_view text) {
    return !text.empty() && std::ranges::all_of(text, [](char c) { return isAlphanumeric(c) || c == '-'; });
}

bool isRankedIdentifier(std::string_view text) {
    const bool hasLeadingZero = isNumeric(text) && text.size() > 1 && text.front() == '0';
    return isIdentifier(text) && !hasLeadingZero;
}

/// Numbers come before words, and a shorter number before a longer one.
bool comesBefore(const std::string& one, const std::string& other) {
    const auto rankOf = [](const std::string& identifier) {
        return std::pair(isNumeric(identifier) ? identifier.size() : SIZE_MAX, identifier);
    };
    return rankOf(one) < rankOf(other);
}

/// Removes the separator and all that follows it, and returns the identifiers in that.
std::vector<std::string> takeIdentifiers(std::string_view& text, char separator) {
    const auto at = text.find(separator);
    if (at == std::string_view::npos) {
        return {};
    }
    std::vector<std::string> identifiers = split(text.substr(at + 1), '.');
    text = text.substr(0, at);
    return identifiers;
}

}  // namespace

Version::Version(std::string text) : text_(std::move(text)) {
    std::string_view rest = text_;
    const std::vector<std::string> build = takeIdentifiers(rest, '+');
    preRelease_ = takeIdentifiers(rest, '-');
    const std::vector<std::string> core = split(rest, '.');
    const auto isNumber = [](const std::string& part) {
        return isRankedIdentifier(part) && parseUnsigned(part);
    };
    if (text_.find(' ') != std::string::npos || std::ranges::any_of(text_, isControl) ||
        core.size() != numbers_.size() || !std::ranges::all_of(core, isNumber) ||
        !std::ranges::all_of(preRelease_, isRankedIdentifier) || !std::ranges::all_of(build, isIdentifier)) {
        throw BadInput(say("cls.bad-version", {{"given", inQuotes(text_)}}));
    }
    std::ranges::transform(core, numbers_.begin(), [](const std::string& part) { return *parseUnsigned(part); });
}

Version Version::ofThisProgram() {
    return Version(MARKTBOTE_VERSION);
}

bool Version::isAbove(const Version& other) const {
    if (numbers_ != other.numbers_) {
        return numbers_ > other.numbers_;
    }
    if (preRelease_.empty() || other.preRelease_.empty()) {
        return !other.preRelease_.empty();
    }
    return std::ranges::lexicographical_compare(other.preRelease_, preRelease_, comesBefore);
}

}  // namespace marktbote::cls
