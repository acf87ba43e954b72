// The segments of an EDIFACT interchange (ISO 9735).
#pragma once

#include <optional>
#include <vector>

#include "base/text.h"

namespace marktbote {

struct Separators {
    char component = ':';
    char element = '+';
    std::optional<char> release = '?';
    char terminator = '\'';
};

/// Takes a UNA off the front, if there is one.
inline Separators takeSeparators(std::string_view& text) {
    constexpr std::size_t serviceAdviceLength = 9;
    if (!text.starts_with("UNA") || text.size() < serviceAdviceLength) {
        return {};
    }
    const std::string_view advice = text.substr(3, 6);
    text.remove_prefix(serviceAdviceLength);
    // A space in the place of the release character means that there is none.
    const auto release = advice[3] == ' ' ? std::nullopt : std::optional(advice[3]);
    return {advice[0], advice[1], release, advice[5]};
}

class Segment {
public:
    /// The tag is element 0. Components count from 0 too.
    std::string value(std::size_t element, std::size_t component = 0) const {
        const bool present = element < elements_.size() && component < elements_[element].size();
        return present ? toUtf8(trim(elements_[element][component])) : "";
    }

    std::string tag() const { return value(0); }

    /// Takes the next segment off `text`. Nothing if no terminator follows.
    static std::optional<Segment> take(std::string_view& text, const Separators& separators) {
        Segment segment;
        bool released = false;
        while (!text.empty()) {
            const char c = text.front();
            text.remove_prefix(1);
            if (c == separators.terminator && !released) {
                return segment;
            }
            if (c == '\r' || c == '\n') {
                // Some systems break the line after each segment, others after 80 characters wherever that falls.
                continue;
            }
            released = segment.add(c, released, separators);
        }
        return std::nullopt;
    }

private:
    /// Returns whether the next character is released.
    bool add(char c, bool released, const Separators& separators) {
        if (!released && c == separators.release) {
            return true;
        }
        if (!released && c == separators.element) {
            elements_.emplace_back(1);
        } else if (!released && c == separators.component) {
            elements_.back().emplace_back();
        } else {
            elements_.back().back() += c;
        }
        return false;
    }

    std::vector<std::vector<std::string>> elements_{std::vector<std::string>(1)};
};

}  // namespace marktbote
