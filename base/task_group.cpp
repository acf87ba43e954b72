#include "base/task_group.h"

#include <utility>

namespace marktbote {

TaskGroup::~TaskGroup() {
    {
        const std::lock_guard lock(mutex_);
        isEnding_ = true;
    }
    changed_.notify_all();
    threads_.clear();
}

void TaskGroup::start(std::function<void()> task) {
    std::unique_lock lock(mutex_);
    if (handedOver_.size() < idleThreads_) {
        handedOver_.push(std::move(task));
        lock.unlock();
        changed_.notify_one();
        return;
    }
    threads_.remove_if([](const std::future<void>& thread) {
        return thread.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    });
    threads_.push_back(std::async(std::launch::async, &TaskGroup::work, this, std::move(task)));
}

void TaskGroup::work(std::function<void()> task) {
    while (task) {
        // What the task holds, such as a connection, goes as soon as it is done.
        std::exchange(task, nullptr)();
        task = awaitTask();
    }
}

std::function<void()> TaskGroup::awaitTask() {
    constexpr std::size_t mostIdleThreads = 16;
    constexpr auto patience = std::chrono::seconds(2);
    std::unique_lock lock(mutex_);
    if (idleThreads_ >= mostIdleThreads) {
        return nullptr;
    }
    ++idleThreads_;
    changed_.wait_for(lock, patience, [this] { return !handedOver_.empty() || isEnding_; });
    --idleThreads_;
    if (handedOver_.empty()) {
        return nullptr;
    }
    std::function<void()> task = std::move(handedOver_.front());
    handedOver_.pop();
    return task;
}

}  // namespace marktbote
