#include "base/task_group.h"

namespace marktbote {

void TaskGroup::start(std::function<void()> task) {
    const std::lock_guard lock(mutex_);
    forgetFinished();
    tasks_.push_back(std::async(std::launch::async, std::move(task)));
}

std::size_t TaskGroup::running() {
    const std::lock_guard lock(mutex_);
    forgetFinished();
    return tasks_.size();
}

void TaskGroup::forgetFinished() {
    tasks_.remove_if([](const std::future<void>& task) {
        return task.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
    });
}

}  // namespace marktbote
