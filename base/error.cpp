#include "base/error.h"

#include <cerrno>
#include <system_error>

namespace marktbote {

Phrase phraseOf(const std::exception& failure) {
    const auto* ours = dynamic_cast<const Error*>(&failure);
    return ours != nullptr ? ours->phrase() : verbatim(failure.what());
}

void throwSystemError(const Phrase& failure) {
    const int code = errno;
    throw Unavailable(sayAll({failure, saySystemError(code)}, ": "));
}

Phrase saySystemError(int code) {
    switch (code) {
        case ENOENT:
            return say("system.no-such-file");
        case EACCES:
            return say("system.permission-denied");
        case EPERM:
            return say("system.not-permitted");
        case EEXIST:
            return say("system.file-exists");
        case ENOTDIR:
            return say("system.not-a-directory");
        case EISDIR:
            return say("system.is-a-directory");
        case ENOSPC:
            return say("system.no-space");
        case EROFS:
            return say("system.read-only");
        case EIO:
            return say("system.input-output");
        case EMFILE:
            return say("system.too-many-files");
        case ENAMETOOLONG:
            return say("system.name-too-long");
        case EADDRINUSE:
            return say("system.address-in-use");
        case ECONNREFUSED:
            return say("system.connection-refused");
        case ECONNRESET:
            return say("system.connection-reset");
        case ETIMEDOUT:
            return say("system.timed-out");
        case EHOSTUNREACH:
            return say("system.no-route");
        default:
            return verbatim(std::generic_category().message(code));
    }
}

}  // namespace marktbote
