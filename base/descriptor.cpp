#include "base/descriptor.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cerrno>

#include "base/error.h"
#include "base/text.h"

namespace marktbote {

Descriptor& Descriptor::operator=(Descriptor&& other) noexcept {
    Descriptor taken(std::move(other));
    std::swap(number_, taken.number_);
    return *this;
}

Descriptor::~Descriptor() {
    if (isOpen()) {
        ::close(number_);
    }
}

Descriptor Descriptor::open(const std::filesystem::path& path, int flags, unsigned mode) {
    Descriptor opened(::open(path.c_str(), flags | O_CLOEXEC, mode));
    if (!opened.isOpen()) {
        throwSystemError(say("base.cannot-open", {{"path", printable(path.string())}}));
    }
    return opened;
}

void Descriptor::writeAll(std::string_view data) const {
    while (!data.empty()) {
        const ssize_t written = ::write(number_, data.data(), data.size());
        if (written >= 0) {
            data.remove_prefix(static_cast<std::size_t>(written));
        } else if (errno != EINTR) {
            throwSystemError(say("base.cannot-write-file"));
        }
    }
}

void Descriptor::sync() const {
    // Some network file systems cannot sync a directory, and say EINVAL.
    if (::fsync(number_) != 0 && errno != EINVAL) {
        throwSystemError(say("base.cannot-sync-file"));
    }
}

bool Descriptor::tryLock() const {
    if (::flock(number_, LOCK_EX | LOCK_NB) == 0) {
        return true;
    }
    if (errno != EWOULDBLOCK) {
        throwSystemError(say("base.cannot-lock-file"));
    }
    return false;
}

Descriptor Descriptor::duplicate() const {
    Descriptor copy(::fcntl(number_, F_DUPFD_CLOEXEC, 0));
    if (!copy.isOpen()) {
        throwSystemError(say("base.cannot-duplicate-descriptor"));
    }
    return copy;
}

}  // namespace marktbote
