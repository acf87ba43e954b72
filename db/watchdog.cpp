#include "db/watchdog.h"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>

#include "base/error.h"

namespace marktbote::db {

Watchdog::Watchdog(int socket) : socket_(::fcntl(socket, F_DUPFD_CLOEXEC, 0)) {
    if (!socket_.isOpen()) {
        throwSystemError(say("database.cannot-watch"));
    }
    thread_ = std::thread([this] { watch(); });
}

Watchdog::~Watchdog() {
    {
        const std::lock_guard lock(mutex_);
        isStopping_ = true;
    }
    changed_.notify_one();
    thread_.join();
}

void Watchdog::arm(Duration timeout) {
    const std::lock_guard lock(mutex_);
    deadline_ = deadlineIn(timeout);
    if (!nextLook_ || *deadline_ < *nextLook_) {
        nextLook_ = deadline_;
        changed_.notify_one();
    }
}

void Watchdog::disarm() {
    const std::lock_guard lock(mutex_);
    deadline_.reset();
}

void Watchdog::cutOff() {
    ::shutdown(socket_.number(), SHUT_RDWR);
}

bool Watchdog::hasTimedOut() const {
    const std::lock_guard lock(mutex_);
    return hasTimedOut_;
}

bool Watchdog::seesInput() const {
    pollfd socket{.fd = socket_.number(), .events = POLLIN};
    return ::poll(&socket, 1, 0) > 0;
}

void Watchdog::watch() {
    std::unique_lock lock(mutex_);
    while (!isStopping_) {
        if (deadline_ && hasPassed(*deadline_)) {
            hasTimedOut_ = true;
            cutOff();
            return;
        }
        if (!nextLook_ || hasPassed(*nextLook_)) {
            nextLook_ = deadline_;
        }
        if (const std::optional<Deadline> nextLook = nextLook_) {
            changed_.wait_until(lock, *nextLook);
        } else {
            changed_.wait(lock);
        }
    }
}

}  // namespace marktbote::db
