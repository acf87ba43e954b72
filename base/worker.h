// A thread that does one step of work again and again. Destroying it waits for the step in progress.
//
// Declare a Worker as its owner's last member, so that it starts after, and stops before, all that its step uses.
#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <string>
#include <thread>

#include "base/clock.h"
#include "base/log.h"

namespace marktbote {

class Worker {
public:
    /// Returns how long to rest. A step that throws is logged, and tried again after a second.
    using Step = std::function<Duration()>;

    Worker(std::string name, const Log& log, Step step);
    ~Worker();

    /// Ends the current or the coming rest at once.
    void wake();

private:
    void run();
    Duration runStep();

    std::string name_;
    const Log& log_;
    Step step_;
    std::string lastFailure_;
    std::mutex mutex_;
    std::condition_variable changed_;
    bool woken_ = false;
    bool stopping_ = false;
    std::thread thread_;
};

}  // namespace marktbote
