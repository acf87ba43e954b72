// Lets the small writes of several threads share one statement and one commit. Safe to share between threads.
//
// The first thread to come waits for those that have announced a write, and then commits for all. So a write that has
// no company waits for nothing, and none waits for longer than its patience. No thread goes on before the commit.
#pragma once

#include <condition_variable>
#include <future>
#include <mutex>
#include <set>

#include "db/message_write.h"

namespace marktbote::db {

class SharedCommit {
public:
    struct Rules {
        /// Fewer announced writes than this are not waited for.
        std::size_t leastAwaited = 1;
        /// Called once for each commit, with the writes that it has made, before their threads go on. May be null.
        std::function<void(const std::vector<const MessageWrite*>&)> afterCommit;
    };

    /// Says that a write is on its way, until it is destroyed. After a short time nobody waits for it any more.
    using Announcement = std::shared_ptr<void>;

    SharedCommit(Session& database, Rules rules) : database_(database), rules_(std::move(rules)) {}

    Announcement announce();

    /// As MessageWrite::commitTogether: after false, a transaction of its own may still succeed.
    bool commit(const MessageWrite& write, Duration patience, Announcement announcement);

private:
    struct Group {
        std::vector<const MessageWrite*> writes;
        std::size_t bytes = 0;
        Deadline due = Deadline::max();
        std::vector<bool> isWritten;
        /// Not the exception itself, so that each thread throws one of its own.
        std::optional<Phrase> failure;
        std::promise<void> end;
        std::shared_future<void> hasEnded = end.get_future().share();
    };

    Deadline endOfCompany() const;
    void withdraw(Deadline announced);
    void lead(Group& group);
    std::vector<bool> commitAll(const std::vector<const MessageWrite*>& writes);

    Session& database_;
    Rules rules_;
    std::mutex mutex_;
    std::condition_variable changed_;
    /// Until when each announced write is waited for.
    std::multiset<Deadline> announced_;
    /// The group that is open to further writes. May be null.
    std::shared_ptr<Group> gathering_;
    unsigned commitsUnderWay_ = 0;
};

}  // namespace marktbote::db
