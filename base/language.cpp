#include "base/language.h"

#include <cstdlib>

#include "base/text.h"

namespace marktbote {
namespace {

constexpr std::uint64_t fullWeight = 1000;

/// "q=0.8" is 800. What is no weight counts as 0, which means "not this language".
std::uint64_t thousandthsOf(std::string_view parameter) {
    const std::string weight = toLower(parameter);
    if (weight.starts_with("q=1")) {
        return fullWeight;
    }
    if (!weight.starts_with("q=0.")) {
        return 0;
    }
    return parseUnsigned((weight.substr(4) + "000").substr(0, 3)).value_or(0);
}

std::optional<Language> primaryLanguageOf(std::string_view tag) {
    return parseName<Language>(toLower(tag.substr(0, tag.find_first_of("-_.@"))));
}

}  // namespace

std::optional<Language> preferredLanguage(std::string_view acceptLanguage) {
    std::optional<Language> best;
    std::uint64_t bestWeight = 0;
    for (const std::string& choice : split(acceptLanguage, ',')) {
        const std::vector<std::string> parts = split(choice, ';');
        const auto language = primaryLanguageOf(parts.front());
        const std::uint64_t weight = parts.size() > 1 ? thousandthsOf(parts[1]) : fullWeight;
        if (language && weight > bestWeight) {
            best = language;
            bestWeight = weight;
        }
    }
    return best;
}

Language languageOfLocale(std::string_view locale) {
    return primaryLanguageOf(locale).value_or(Language::English);
}

Language languageOfEnvironment() {
    for (const char* name : {"LC_ALL", "LC_MESSAGES", "LANG"}) {
        if (const char* locale = ::secure_getenv(name); locale && *locale != '\0') {
            return languageOfLocale(locale);
        }
    }
    return Language::English;
}

}  // namespace marktbote
