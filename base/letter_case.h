// Letter case beyond ASCII, the same under every locale.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace marktbote {

/// UTF-8 in lower case, and with each umlaut as one letter.
std::string foldCase(std::string_view text);

/// For each character of a folded text: how it can be written in a text of which only ASCII is in lower case.
std::vector<std::vector<std::string>> spellingsOf(const std::string& folded);

}  // namespace marktbote
