// Sockets that never block, and waits that end when the adapter stops. Failures throw Unavailable.
//
// Poco's library for this would take a twelfth of the memory that the adapter may use.
#pragma once

#include <poll.h>

#include <atomic>
#include <optional>
#include <span>

#include "base/descriptor.h"
#include "base/error.h"
#include "meter/cls/store/address.h"

namespace marktbote::cls {

/// The adapter itself ends a connection, and the other side is told so in good order.
class Ended : public Error {
public:
    using Error::Error;
};

class Stop {
public:
    Stop();

    void request();
    bool isRequested() const { return isRequested_; }

    /// Until one of these is ready. False at the deadline. Throws Ended once a stop is requested.
    bool await(std::span<pollfd> sockets, Deadline deadline) const;
    bool await(const Descriptor& socket, short events, Deadline deadline) const;
    void sleepUntil(Deadline deadline) const;

private:
    Descriptor event_;
    std::atomic<bool> isRequested_ = false;
};

/// For the last words on a connection, which a stop must not cut off. False at the deadline.
bool awaitDespiteStop(const Descriptor& socket, short events, Deadline deadline);

/// An empty `interface` means any.
Descriptor openSocket(int family, int type, const std::string& interface = "");

Descriptor connectTo(const Address& address, const std::string& interface, Deadline deadline, const Stop& stop);

/// A Unix socket is open to our group, and takes the place of one that was left behind.
Descriptor listenAt(const Address& address, const std::string& interface = "");
/// At all addresses of both versions.
Descriptor listenAtPort(std::uint16_t port, const std::string& interface);

struct Caller {
    Descriptor socket;
    Address address;
};
Caller acceptFrom(const Descriptor& listener, const Stop& stop);

Address ownAddressOf(const Descriptor& socket);

/// How many bytes went; 0 if there is no room now.
std::size_t sendSome(const Descriptor& socket, std::string_view bytes);
/// How many bytes came; 0 at the end, and nothing if none are there now.
std::optional<std::size_t> receiveSome(const Descriptor& socket, std::span<char> room);

/// Bytes that have come and were not read, and bytes that were written and have not left.
std::size_t unreadIn(const Descriptor& socket);
std::size_t unsentIn(const Descriptor& socket);

/// Waits a moment for the other side to take what was sent, since a reset would drop that.
void awaitDelivery(const Descriptor& socket);
/// Closes so that the other side sees an error, and not the end of the data. A Unix socket cannot show that.
void resetConnection(Descriptor socket);

}  // namespace marktbote::cls
