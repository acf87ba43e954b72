// This gateway's own sends in each lane of the queue. Safe to share between threads.
//
// The database decides whether a lane has room. This saves asking it while our own sends fill the lane, as they do for
// each file of a burst.
//
// A lane whose partner answers quickly may also claim ahead: it gets more messages than it has room, so that they are
// sealed and stored together while others are on their way. Here they then wait for their turn, so that the partner
// still sees no more at a time than the lane has room.
#pragma once

#include <condition_variable>
#include <list>
#include <map>
#include <mutex>

#include "db/lanes.h"

namespace marktbote {

class BusyLanes {
public:
    explicit BusyLanes(unsigned room) : room_(room) {}

    /// Returns whether the lane's room was full without it.
    bool enter(const std::string& lease, const Message& sent);

    /// False if the turn has not come in time. True at once for a send that has it already.
    bool awaitTurn(const std::string& lease, Duration patience);
    /// Lets the next one go, if this send had its turn.
    void endTurn(const std::string& lease, bool isDelivered);

    struct Left {
        /// A claim may now find room that it did not have.
        bool makesRoom = false;
        /// And makeWait has held back a message of this lane.
        bool isAwaited = false;
    };
    /// Says nothing of a send that has left already.
    Left leave(const std::string& lease);

    /// True if our own sends fill the message's lane; then `leave` says when to go on. False if the lane may have room.
    bool makeWait(const Message& queued);

    /// Without those that are claimed ahead.
    unsigned count();
    db::ClaimAhead claimAhead();

private:
    struct Lane {
        unsigned sends = 0;
        unsigned turns = 0;
        bool isAwaited = false;
        Deadline quickUntil;
        std::list<std::condition_variable*> line;
    };
    using Lanes = std::map<std::string, Lane>;
    struct Send {
        Lanes::iterator lane;
        std::optional<Deadline> turnBegan;
    };

    bool mayClaimAhead(const Lane& lane) const;

    unsigned room_;
    std::mutex mutex_;
    /// By db::laneOf.
    Lanes lanes_;
    /// By lease.
    std::map<std::string, Send> sends_;
};

}  // namespace marktbote
