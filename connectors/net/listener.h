// A TCP port with a thread for each connection. Threads are cheap, and a slow peer holds up nobody else.
#pragma once

#include <thread>

#include "base/address.h"
#include "base/log.h"
#include "base/task_group.h"
#include "connectors/net/stream.h"

namespace marktbote::net {

class Listener {
public:
    using Serve = std::function<void(Stream&)>;

    /// The port is open when this returns. Throws Error. Past the limit, a new connection is closed at once.
    Listener(const HostAndPort& address, unsigned connectionLimit, const Log& log, Serve serve);
    /// Waits for the connections, which get no grace unless beginShutdown gave them some.
    ~Listener();

    /// Closes the port and the idle connections.
    void beginShutdown(Duration grace) { shutdown_.begin(grace); }

private:
    void acceptAll();
    void acceptOne();

    std::string name_;
    unsigned connectionLimit_;
    const Log& log_;
    Serve serve_;
    Shutdown shutdown_;
    Descriptor socket_;
    bool wasFull_ = false;
    TaskGroup connections_;
    std::thread acceptor_;
};

}  // namespace marktbote::net
