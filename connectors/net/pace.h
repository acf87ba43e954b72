// The deadlines for a body of unknown size. It must keep up a least rate, so that nobody holds a connection with a
// trickle, and end within the time for a transfer.
#pragma once

#include <algorithm>
#include <cstdint>

#include "config/config.h"

namespace marktbote::net {

class Pace {
public:
    explicit Pace(const LimitsConfig& limits)
        : longestPause_(limits.idleTimeout), end_(deadlineIn(limits.transferTime)) {}

    void count(std::uint64_t more) { bytes_ += more; }
    std::uint64_t bytes() const { return bytes_; }

    Deadline nextDeadline() const {
        constexpr std::uint64_t leastBytesPerSecond = 1000;
        const auto earned = std::chrono::seconds(bytes_ / leastBytesPerSecond);
        return std::min<Deadline>({deadlineIn(longestPause_), start_ + longestPause_ + earned, end_});
    }

private:
    Duration longestPause_;
    Deadline end_;
    Deadline start_ = std::chrono::steady_clock::now();
    std::uint64_t bytes_ = 0;
};

}  // namespace marktbote::net
