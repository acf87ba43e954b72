#include "base/error.h"

#include <fmt/core.h>

#include <cerrno>
#include <system_error>

namespace marktbote {

void throwSystemError(std::string_view action) {
    const std::string reason = std::generic_category().message(errno);
    throw Unavailable(fmt::format("cannot {}: {}", action, reason));
}

}  // namespace marktbote
