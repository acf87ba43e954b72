// One thread for each task, for work that mostly waits on the network. Destroying the group waits for them all.
#pragma once

#include <functional>
#include <future>
#include <list>
#include <mutex>

namespace marktbote {

class TaskGroup {
public:
    /// The task handles its own failures. Throws if the system has no thread to give.
    void start(std::function<void()> task);

    std::size_t running();

private:
    void forgetFinished();

    std::mutex mutex_;
    std::list<std::future<void>> tasks_;
};

}  // namespace marktbote
