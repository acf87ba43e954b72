// One [channels.NAME] of the settings at work (TR-03109-5 3.4). Each of its connections has a thread and a TLS session.
//
// A server waits for the SMGW. A channel with `listen` is requested when an application connects. Any other is kept
// open.
#pragma once

#include "base/task_group.h"
#include "meter/cls/door_guard.h"
#include "meter/cls/net/smgw.h"

namespace marktbote::cls {

/// How long to wait before the SMGW is asked again: at random from 5 s to 10 s, and up to 60 s if it goes on failing.
Duration pauseAfterFailures(unsigned failures);

class ProxyChannel {
public:
    struct Surroundings {
        const Device& device;
        Smgw& smgw;
        DoorGuard& guard;
        const Stop& stop;
        const Log& log;
    };

    /// Opens its socket, if it has one. Throws Unavailable.
    ProxyChannel(const ChannelSettings& settings, const Surroundings& around);

    /// Ends only by throwing Ended.
    void run();

    Json describe(Wording wording) const;

private:
    void acceptConnections();
    void requestAndCarry(Descriptor application, Deadline giveUp);
    void serveSmgw(Caller caller);
    void keepOpen();

    /// Tries until it works, with the pauses that the SMGW is owed. Throws the last failure at the deadline.
    Session request(Deadline giveUp);
    /// Closed for a service of our own.
    Descriptor connectApplication() const;
    void carry(Session& session, Descriptor application);

    void noteProblem(const Phrase& problem);
    void holdBack();

    const ChannelSettings& settings_;
    Surroundings around_;
    Descriptor listener_;

    /// Held for the whole of a try, so that ten waiting applications do not make ten tries after each pause.
    std::mutex requesting_;

    mutable std::mutex mutex_;
    Deadline nextRequest_;
    unsigned failures_ = 0;
    Phrase problem_;

    std::atomic<unsigned> connections_ = 0;
    std::atomic<unsigned> open_ = 0;
    std::atomic<std::uint64_t> opened_ = 0;
    /// Last, so that its threads end first.
    TaskGroup tasks_;
};

}  // namespace marktbote::cls
