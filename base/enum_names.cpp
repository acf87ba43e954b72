#include "base/enum_names.h"

#include "base/error.h"
#include "base/text.h"

namespace marktbote {

void throwUnknownName(std::string_view field, std::string_view word, std::string_view choices) {
    throw BadInput(say("base.unknown-choice", {{"field", field}, {"given", inQuotes(word)}, {"choices", choices}}));
}

}  // namespace marktbote
