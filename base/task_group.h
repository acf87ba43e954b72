// One thread for each task, for work that mostly waits on the network. Destroying the group waits for them all.
//
// A thread that is done waits a moment for another task. A new one has to fault its stack in and to seed OpenSSL's
// generators, which a partner that connects anew for each file would make us pay every time.
#pragma once

#include <condition_variable>
#include <functional>
#include <future>
#include <list>
#include <mutex>
#include <queue>

namespace marktbote {

class TaskGroup {
public:
    TaskGroup() = default;
    ~TaskGroup();
    TaskGroup(const TaskGroup&) = delete;
    TaskGroup& operator=(const TaskGroup&) = delete;

    /// The task handles its own failures. Throws if the system has no thread to give.
    void start(std::function<void()> task);

private:
    void work(std::function<void()> task);
    /// Empty if the thread is to end.
    std::function<void()> awaitTask();

    std::mutex mutex_;
    std::condition_variable changed_;
    /// Never more than there are idle threads, so no task waits for another.
    std::queue<std::function<void()>> handedOver_;
    std::size_t idleThreads_ = 0;
    bool isEnding_ = false;
    std::list<std::future<void>> threads_;
};

}  // namespace marktbote
