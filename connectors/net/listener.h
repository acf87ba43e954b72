// A TCP port with a thread for each connection. Threads are cheap, and a slow peer holds up nobody else.
#pragma once

#include <thread>

#include "base/address.h"
#include "base/log.h"
#include "base/task_group.h"
#include "config/config.h"
#include "connectors/net/seats.h"

namespace marktbote::net {

class Listener {
public:
    using Serve = std::function<void(Stream&)>;

    /// The port is open when this returns. Throws Error. A connection that gets no seat is sent `busyReply`.
    Listener(const HostAndPort& address, const LimitsConfig& limits, std::string busyReply, const Log& log,
             Serve serve);
    /// Waits for the connections, which get no grace unless beginShutdown gave them some.
    ~Listener();

    /// Closes the port and the idle connections.
    void beginShutdown(Duration grace) { shutdown_.begin(grace); }

private:
    void acceptAll();
    void acceptOne();
    bool seat(const std::shared_ptr<Stream>& stream);

    std::string name_;
    std::string busyReply_;
    const Log& log_;
    Serve serve_;
    Shutdown shutdown_;
    Descriptor socket_;
    Seats seats_;
    Deadline nextWarning_;
    TaskGroup connections_;
    std::thread acceptor_;
};

}  // namespace marktbote::net
