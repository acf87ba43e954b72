#include "base/letter_case.h"

#include <Poco/UTF8String.h>

#include <algorithm>

#include "base/text.h"

namespace marktbote {
namespace {

bool isAsciiByte(char c) {
    return static_cast<unsigned char>(c) < 0x80;
}

std::vector<std::string> spellingsOfCharacter(const std::string& character) {
    if (isAsciiByte(character.front())) {
        return {character};
    }
    std::vector<std::string> spellings{character, character == "ß" ? "ẞ" : Poco::UTF8::toUpper(character)};
    for (const std::string decomposed : {"a\u0308", "o\u0308", "u\u0308"}) {
        if (composeUmlauts(decomposed) == character) {
            spellings.push_back(decomposed);
        }
    }
    return spellings;
}

}  // namespace

std::string foldCase(std::string_view text) {
    return std::ranges::all_of(text, isAsciiByte) ? toLower(text) : Poco::UTF8::toLower(composeUmlauts(toUtf8(text)));
}

std::vector<std::vector<std::string>> spellingsOf(const std::string& folded) {
    std::vector<std::vector<std::string>> all;
    for (std::string_view rest = folded; !rest.empty();) {
        std::string_view character;
        for (std::size_t length = 1; character.empty(); ++length) {
            character = cutAt(rest, length);
        }
        all.push_back(spellingsOfCharacter(std::string(character)));
        rest.remove_prefix(character.size());
    }
    return all;
}

}  // namespace marktbote
