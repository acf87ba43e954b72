#include "base/worker.h"

#include <fmt/core.h>

namespace marktbote {

Worker::Worker(std::string name, const Log& log, Step step)
    : name_(std::move(name)), log_(log), step_(std::move(step)), thread_([this] { run(); }) {}

Worker::~Worker() {
    {
        const std::lock_guard lock(mutex_);
        stopping_ = true;
    }
    changed_.notify_all();
    thread_.join();
}

void Worker::wake() {
    const std::lock_guard lock(mutex_);
    woken_ = true;
    changed_.notify_all();
}

void Worker::run() {
    std::unique_lock lock(mutex_);
    while (!stopping_) {
        woken_ = false;
        lock.unlock();
        const Duration rest = runStep();
        lock.lock();
        changed_.wait_for(lock, rest, [this] { return woken_ || stopping_; });
    }
}

Duration Worker::runStep() {
    try {
        const Duration rest = step_();
        if (!lastFailure_.empty()) {
            log_.info(name_ + " works again");
            lastFailure_.clear();
        }
        return rest;
    } catch (const std::exception& failure) {
        // An outage of an hour should cost one line, not 3600.
        if (lastFailure_ != failure.what()) {
            lastFailure_ = failure.what();
            log_.error(fmt::format("{} failed and keeps trying: {}", name_, lastFailure_));
        }
        return std::chrono::seconds(1);
    }
}

}  // namespace marktbote
