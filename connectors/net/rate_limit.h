// At most so many requests a second for each caller, with a second's worth at once. Safe to share between threads.
#pragma once

#include <algorithm>
#include <map>
#include <mutex>
#include <string>

#include "base/clock.h"

namespace marktbote::net {

class RateLimit {
public:
    explicit RateLimit(unsigned perSecond) : cost_(Deadline::duration(std::chrono::seconds(1)) / perSecond) {}

    bool admits(const std::string& caller, Deadline now) {
        const std::lock_guard lock(mutex_);
        if (now >= nextSweep_) {
            std::erase_if(debts_, [&](const auto& debt) { return debt.second <= now; });
            nextSweep_ = now + std::chrono::seconds(1);
        }
        Deadline& paidOffAt = debts_[caller];
        const Deadline withThis = std::max(paidOffAt, now) + cost_;
        if (withThis > now + std::chrono::seconds(1)) {
            return false;
        }
        paidOffAt = withThis;
        return true;
    }

private:
    Deadline::duration cost_;
    std::mutex mutex_;
    std::map<std::string, Deadline> debts_;
    Deadline nextSweep_;
};

}  // namespace marktbote::net
