// SIGTERM, SIGINT and SIGHUP as something to wait for. Make it before any thread is started, so that all threads
// inherit the blocking of these signals.
#pragma once

#include <csignal>

#include "base/clock.h"

namespace marktbote {

class StopSignals {
public:
    StopSignals();

    /// True if a signal has come, now or earlier.
    bool waitFor(Duration timeout);
    void wait();

private:
    sigset_t signals_{};
    bool received_ = false;
};

}  // namespace marktbote
