#include "base/stop_signals.h"

namespace marktbote {

StopSignals::StopSignals() {
    sigemptyset(&signals_);
    sigaddset(&signals_, SIGTERM);
    sigaddset(&signals_, SIGINT);
    // Under nohup SIGHUP is ignored, and must stay so.
    struct sigaction hangUp{};
    if (::sigaction(SIGHUP, nullptr, &hangUp) == 0 && hangUp.sa_handler != SIG_IGN) {
        sigaddset(&signals_, SIGHUP);
    }
    ::pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
}

bool StopSignals::waitFor(Duration timeout) {
    const timespec wait{timeout.count() / 1000, timeout.count() % 1000 * 1'000'000};
    received_ = received_ || ::sigtimedwait(&signals_, nullptr, &wait) > 0;
    return received_;
}

void StopSignals::wait() {
    while (!received_) {
        waitFor(std::chrono::hours(1));
    }
}

}  // namespace marktbote
