// This gateway's own sends in each lane of the queue. Safe to share between threads.
//
// The database decides whether a lane has room. This only saves asking it while our own sends fill the lane, as
// they do for each file of a burst.
#pragma once

#include <map>
#include <mutex>
#include <utility>

#include "market/message.h"

namespace marktbote {

class BusyLanes {
public:
    explicit BusyLanes(unsigned room) : room_(room) {}

    void enter(const Message& sent) {
        const std::lock_guard lock(mutex_);
        ++lanes_[keyOf(sent)].sends;
    }

    /// True if makeWait has held back a message of this lane, which can go now.
    bool leave(const Message& sent) {
        const std::lock_guard lock(mutex_);
        const auto lane = lanes_.find(keyOf(sent));
        const bool isAwaited = std::exchange(lane->second.isAwaited, false);
        if (--lane->second.sends == 0) {
            lanes_.erase(lane);
        }
        return isAwaited;
    }

    /// True if our own sends fill the message's lane; then `leave` says when to go on. False if the lane may have room.
    bool makeWait(const Message& queued) {
        const std::lock_guard lock(mutex_);
        const auto lane = lanes_.find(keyOf(queued));
        if (lane == lanes_.end() || lane->second.sends < room_) {
            return false;
        }
        lane->second.isAwaited = true;
        return true;
    }

private:
    using Key = std::pair<std::string, std::optional<Domain>>;
    struct Lane {
        unsigned sends = 0;
        bool isAwaited = false;
    };

    static Key keyOf(const Message& message) { return {message.to, message.domain}; }

    unsigned room_;
    std::mutex mutex_;
    std::map<Key, Lane> lanes_;
};

}  // namespace marktbote
