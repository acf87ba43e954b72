// Enumerations that users see as words. An enumeration takes part by declaring, beside itself,
// `constexpr auto namesOf(Enum)`, which returns the words in the order of the values.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>

namespace marktbote {

template <typename... Words>
constexpr auto words(Words... each) {
    return std::array<std::string_view, sizeof...(Words)>{each...};
}

template <typename Enum>
constexpr std::string_view nameOf(Enum value) {
    return namesOf(value).at(static_cast<std::size_t>(value));
}

template <typename Enum>
constexpr std::optional<Enum> parseName(std::string_view word) {
    const auto names = namesOf(Enum{});
    for (std::size_t index = 0; index < names.size(); ++index) {
        if (names[index] == word) {
            return static_cast<Enum>(index);
        }
    }
    return std::nullopt;
}

/// "a, b, c", for a message that says what would have been right.
template <typename Enum>
std::string listNames() {
    std::string list;
    for (const std::string_view name : namesOf(Enum{})) {
        list += list.empty() ? "" : ", ";
        list += name;
    }
    return list;
}

/// Throws BadInput that names `field`, the wrong word and the choices.
[[noreturn]] void throwUnknownName(std::string_view field, std::string_view word, std::string_view choices);

template <typename Enum>
Enum requireName(std::string_view word, std::string_view field) {
    if (const auto value = parseName<Enum>(word)) {
        return *value;
    }
    throwUnknownName(field, word, listNames<Enum>());
}

}  // namespace marktbote
