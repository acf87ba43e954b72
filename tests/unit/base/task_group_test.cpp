#include "base/task_group.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <atomic>
#include <latch>
#include <set>

namespace marktbote {
namespace {

TEST(TaskGroup, NoTaskWaitsForAnother) {
    constexpr int tasksAtOnce = 40;
    constexpr int rounds = 20;
    std::atomic<int> done = 0;
    {
        TaskGroup group;
        for (int round = 0; round < rounds; ++round) {
            const auto meeting = std::make_shared<std::latch>(tasksAtOnce + 1);
            for (int task = 0; task < tasksAtOnce; ++task) {
                group.start([meeting, &done] {
                    meeting->arrive_and_wait();
                    ++done;
                });
            }
            meeting->arrive_and_wait();
        }
    }
    EXPECT_EQ(done, tasksAtOnce * rounds);
}

TEST(TaskGroup, UsesThreadsAgainAndLetsGoOfWhatATaskHolds) {
    constexpr std::size_t tasks = 200;
    std::set<pid_t> threads;
    TaskGroup group;
    for (std::size_t task = 0; task < tasks; ++task) {
        auto held = std::make_shared<std::promise<void>>();
        // The promise is never kept, so this is ready only once the task is gone.
        const std::future<void> release = held->get_future();
        group.start([held = std::move(held), &threads] { threads.insert(::gettid()); });
        release.wait();
    }
    EXPECT_LT(threads.size(), tasks / 2);
}

}  // namespace
}  // namespace marktbote
