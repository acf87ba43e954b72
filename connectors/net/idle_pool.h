// Open connections that wait for their next use. Safe to share between threads.
#pragma once

#include <algorithm>
#include <list>
#include <memory>
#include <mutex>
#include <string>

#include "base/clock.h"

namespace marktbote::net {

template <typename Connection>
class IdlePool {
public:
    /// The key names all that a connection was made with, such as our certificate. Null if there is none for it.
    std::unique_ptr<Connection> take(const std::string& key) {
        const std::list<Entry> stale = takeStale();
        const std::lock_guard lock(mutex_);
        const auto found = std::ranges::find(idle_, key, &Entry::key);
        if (found == idle_.end()) {
            return nullptr;
        }
        std::unique_ptr<Connection> connection = std::move(found->connection);
        idle_.erase(found);
        return connection;
    }

    void giveBack(std::string key, std::unique_ptr<Connection> connection) {
        const std::list<Entry> stale = takeStale();
        const std::lock_guard lock(mutex_);
        idle_.push_front({std::move(key), std::move(connection), deadlineIn(longestRest)});
    }

private:
    static constexpr std::size_t mostIdle = 32;
    /// Firewalls forget a quiet connection without a word, and the next send would then wait out its time-out.
    static constexpr Duration longestRest = std::chrono::minutes(1);

    struct Entry {
        std::string key;
        std::unique_ptr<Connection> connection;
        Deadline staleAt;
    };

    /// The caller closes them, outside the lock.
    std::list<Entry> takeStale() {
        const std::lock_guard lock(mutex_);
        std::list<Entry> stale;
        while (!idle_.empty() && (idle_.size() > mostIdle || hasPassed(idle_.back().staleAt))) {
            stale.splice(stale.end(), idle_, std::prev(idle_.end()));
        }
        return stale;
    }

    std::mutex mutex_;
    std::list<Entry> idle_;
};

}  // namespace marktbote::net
