// The languages in which the gateway explains itself, and how a reader asks for one.
#pragma once

#include "base/enum_names.h"

namespace marktbote {

enum class Language { English, German };
constexpr auto namesOf(Language /*tag*/) {
    return words("en", "de");
}

/// How one reader wants explanations.
struct Wording {
    Language language = Language::English;
    /// A program that names no language may know nothing of the field `remedy`, so its `detail` includes the remedy.
    bool isRemedyApart = false;

    static Wording in(Language language) { return {language, true}; }
};

/// Of our languages, the one that an Accept-Language header ranks highest. Nothing if it names neither.
std::optional<Language> preferredLanguage(std::string_view acceptLanguage);

/// The language of a locale's name such as "de_DE.UTF-8". English for all but German.
Language languageOfLocale(std::string_view locale);

/// The language of the first of POSIX's variables that is set and not empty.
Language languageOfEnvironment();

}  // namespace marktbote
