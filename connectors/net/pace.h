// The deadlines for a body of unknown size. It must keep up a least rate, so that nobody holds a connection with a
// trickle.
#pragma once

#include <algorithm>
#include <cstdint>

#include "base/clock.h"

namespace marktbote::net {

class Pace {
public:
    explicit Pace(Duration longestPause) : longestPause_(longestPause) {}

    void count(std::uint64_t more) { bytes_ += more; }
    std::uint64_t bytes() const { return bytes_; }

    Deadline nextDeadline() const {
        constexpr std::uint64_t leastBytesPerSecond = 1000;
        const auto earned = std::chrono::seconds(bytes_ / leastBytesPerSecond);
        return std::min<Deadline>(deadlineIn(longestPause_), start_ + longestPause_ + earned);
    }

private:
    Duration longestPause_;
    Deadline start_ = std::chrono::steady_clock::now();
    std::uint64_t bytes_ = 0;
};

}  // namespace marktbote::net
