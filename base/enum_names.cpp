#include "base/enum_names.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/text.h"

namespace marktbote {

void throwUnknownName(std::string_view what, std::string_view word, std::string_view choices) {
    throw BadInput(fmt::format("{} is {}, but must be one of: {}", what, inQuotes(word), choices));
}

}  // namespace marktbote
