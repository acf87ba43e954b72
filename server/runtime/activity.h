// What this gateway has done since its start, for the metrics and `doctor`. Safe to share between threads.
#pragma once

#include <map>
#include <mutex>

#include "market/message.h"

namespace marktbote {

class Activity {
public:
    struct Totals {
        /// How many arrivals and tries at sending have ended in each state. A failed try that will be repeated
        /// counts as Queued.
        std::map<std::pair<Channel, State>, std::uint64_t> outcomes;
        /// For each mailbox that this gateway has polled, by its name: why the last poll failed, or an empty phrase.
        std::map<std::string, Phrase> mailboxes;
    };

    void count(Channel channel, State outcome) {
        const std::lock_guard lock(mutex_);
        ++totals_.outcomes[{channel, outcome}];
    }

    void notePoll(const std::string& mailbox, const Phrase& failure) {
        const std::lock_guard lock(mutex_);
        totals_.mailboxes[mailbox] = failure;
    }

    Totals totals() const {
        const std::lock_guard lock(mutex_);
        return totals_;
    }

private:
    mutable std::mutex mutex_;
    Totals totals_;
};

}  // namespace marktbote
