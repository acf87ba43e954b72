// Ends a wait on a socket that lasts too long, by shutting the socket down.
//
// libpqxx waits for an answer without end. statement_timeout needs a server that still runs, and tcp_user_timeout one
// whose machine is gone, so neither helps against a server that is frozen.
#pragma once

#include <condition_variable>
#include <mutex>
#include <optional>
#include <thread>

#include "base/clock.h"
#include "base/descriptor.h"

namespace marktbote::db {

class Watchdog {
public:
    /// Keeps a descriptor of its own, since the owner's number may be closed and given to another file at any time.
    explicit Watchdog(int socket);
    ~Watchdog();

    void arm(Duration timeout);
    void disarm();

    /// Ends every wait on the socket, now and later.
    void cutOff();
    bool hasTimedOut() const;
    /// Whether something has come in, be it only the end of the connection.
    bool seesInput() const;

private:
    void watch();

    Descriptor socket_;
    mutable std::mutex mutex_;
    std::condition_variable changed_;
    std::optional<Deadline> deadline_;
    /// Arming wakes the thread only if it would sleep past the deadline, so most statements do not.
    std::optional<Deadline> nextLook_;
    bool hasTimedOut_ = false;
    bool isStopping_ = false;
    std::thread thread_;
};

}  // namespace marktbote::db
