// Routes that have lately kept a send waiting in vain. Safe to share between threads.
//
// Schedules to one partner go one by one, so a first route that hangs would cost each of them its whole time-out. For
// a while such a route is tried last. One that fails at once costs nothing, and keeps its place.
#pragma once

#include <algorithm>
#include <map>
#include <mutex>

#include "market/party.h"

namespace marktbote {

class StalledRoutes {
public:
    void noteFailure(const Route& route, Deadline start) {
        if (hasPassed(start + std::chrono::seconds(3))) {
            const std::lock_guard lock(mutex_);
            stalledUntil_[route.address] = deadlineIn(std::chrono::minutes(2));
        }
    }

    void moveToEnd(std::vector<Route>& routes) {
        const std::lock_guard lock(mutex_);
        std::erase_if(stalledUntil_, [](const auto& entry) { return hasPassed(entry.second); });
        std::ranges::stable_partition(routes,
                                      [&](const Route& route) { return !stalledUntil_.contains(route.address); });
    }

private:
    std::mutex mutex_;
    std::map<std::string, Deadline> stalledUntil_;
};

}  // namespace marktbote
