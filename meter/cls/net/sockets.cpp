#include "meter/cls/net/sockets.h"

#include <linux/sockios.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

namespace marktbote::cls {
namespace {

using namespace std::chrono_literals;

bool pollUntil(std::span<pollfd> sockets, Deadline deadline) {
    while (true) {
        const Duration left = std::chrono::ceil<Duration>(deadline - std::chrono::steady_clock::now());
        const int ready =
            ::poll(sockets.data(), sockets.size(), static_cast<int>(std::clamp<Duration>(left, 0ms, 1h).count()));
        if (ready > 0 || hasPassed(deadline)) {
            return ready > 0;
        }
    }
}

void setOption(const Descriptor& socket, int level, int name, int value) {
    ::setsockopt(socket.number(), level, name, &value, sizeof value);
}

std::size_t sizeOfQueue(const Descriptor& socket, unsigned long queue) {
    int size = 0;
    return ::ioctl(socket.number(), queue, &size) == 0 ? static_cast<std::size_t>(size) : 0;
}

/// A control command is a few bytes that must go at once, and a peer that has lost its power says nothing.
void tune(const Descriptor& socket) {
    setOption(socket, IPPROTO_TCP, TCP_NODELAY, 1);
    setOption(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
    setOption(socket, IPPROTO_TCP, TCP_KEEPIDLE, 60);
    setOption(socket, IPPROTO_TCP, TCP_KEEPINTVL, 10);
    setOption(socket, IPPROTO_TCP, TCP_KEEPCNT, 6);
}

}  // namespace

Stop::Stop() : event_(::eventfd(0, EFD_CLOEXEC)) {
    if (!event_.isOpen()) {
        throwSystemError(say("cls.cannot-open-socket"));
    }
}

void Stop::request() {
    isRequested_ = true;
    ::eventfd_write(event_.number(), 1);
}

bool Stop::await(std::span<pollfd> sockets, Deadline deadline) const {
    std::vector<pollfd> all(sockets.begin(), sockets.end());
    all.push_back({event_.number(), POLLIN, 0});
    const bool isReady = pollUntil(all, deadline);
    if (isRequested_) {
        throw Ended(say("cls.stopping"));
    }
    std::copy_n(all.begin(), sockets.size(), sockets.begin());
    return isReady;
}

bool Stop::await(const Descriptor& socket, short events, Deadline deadline) const {
    pollfd wanted{socket.number(), events, 0};
    return await({&wanted, 1}, deadline);
}

void Stop::sleepUntil(Deadline deadline) const {
    await({}, deadline);
}

bool awaitDespiteStop(const Descriptor& socket, short events, Deadline deadline) {
    pollfd wanted{socket.number(), events, 0};
    return !hasPassed(deadline) && pollUntil({&wanted, 1}, deadline);
}

Descriptor openSocket(int family, int type, const std::string& interface) {
    Descriptor socket(::socket(family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    if (!socket.isOpen()) {
        throwSystemError(say("cls.cannot-open-socket"));
    }
    if (!interface.empty() && ::setsockopt(socket.number(), SOL_SOCKET, SO_BINDTODEVICE, interface.data(),
                                           static_cast<socklen_t>(interface.size())) != 0) {
        throwSystemError(say("cls.cannot-use-interface", {{"interface", interface}}));
    }
    return socket;
}

Descriptor connectTo(const Address& address, const std::string& interface, Deadline deadline, const Stop& stop) {
    Descriptor socket = openSocket(address.family(), SOCK_STREAM, interface);
    int error = ::connect(socket.number(), address.get(), address.size()) == 0 ? 0 : errno;
    if (error == EINPROGRESS) {
        socklen_t size = sizeof error;
        error = ETIMEDOUT;
        if (stop.await(socket, POLLOUT, deadline)) {
            ::getsockopt(socket.number(), SOL_SOCKET, SO_ERROR, &error, &size);
        }
    }
    if (error != 0) {
        throw Unavailable(say("cls.cannot-connect", {{"address", address.text()}, {"reason", saySystemError(error)}}));
    }
    tune(socket);
    return socket;
}

Descriptor listenAt(const Address& address, const std::string& interface) {
    Descriptor socket = openSocket(address.family(), SOCK_STREAM, interface);
    const bool isUnix = address.family() == AF_UNIX;
    if (std::error_code unknown; isUnix && std::filesystem::is_socket(address.host(), unknown)) {
        ::unlink(address.host().c_str());
    }
    setOption(socket, SOL_SOCKET, SO_REUSEADDR, 1);
    setOption(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    // The adapter may start before the interface has its address.
    setOption(socket, IPPROTO_IP, IP_FREEBIND, 1);
    if (::bind(socket.number(), address.get(), address.size()) != 0 ||
        (isUnix && ::chmod(address.host().c_str(), 0660) != 0) || ::listen(socket.number(), SOMAXCONN) != 0) {
        throwSystemError(say("cls.cannot-listen", {{"address", address.text()}}));
    }
    return socket;
}

Descriptor listenAtPort(std::uint16_t port, const std::string& interface) {
    const bool hasVersion6 = Descriptor(::socket(AF_INET6, SOCK_STREAM | SOCK_CLOEXEC, 0)).isOpen();
    return listenAt(Address::parse(hasVersion6 ? "::" : "0.0.0.0")->withPort(port), interface);
}

Caller acceptFrom(const Descriptor& listener, const Stop& stop) {
    while (true) {
        stop.await(listener, POLLIN, deadlineIn(1h));
        sockaddr_storage peer{};
        socklen_t size = sizeof peer;
        Descriptor socket(
            ::accept4(listener.number(), reinterpret_cast<sockaddr*>(&peer), &size, SOCK_NONBLOCK | SOCK_CLOEXEC));
        if (socket.isOpen()) {
            tune(socket);
            return {std::move(socket), Address(reinterpret_cast<const sockaddr*>(&peer), size)};
        }
        // Without a descriptor to spare the listener stays ready, and we would spin.
        stop.sleepUntil(deadlineIn(errno == EAGAIN ? 0ms : 100ms));
    }
}

Address ownAddressOf(const Descriptor& socket) {
    sockaddr_storage own{};
    socklen_t size = sizeof own;
    ::getsockname(socket.number(), reinterpret_cast<sockaddr*>(&own), &size);
    return {reinterpret_cast<const sockaddr*>(&own), size};
}

std::size_t sendSome(const Descriptor& socket, std::string_view bytes) {
    const ssize_t sent = ::send(socket.number(), bytes.data(), bytes.size(), MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN) {
        throw Unavailable(saySystemError(errno));
    }
    return static_cast<std::size_t>(std::max<ssize_t>(sent, 0));
}

std::optional<std::size_t> receiveSome(const Descriptor& socket, std::span<char> room) {
    const ssize_t received = ::recv(socket.number(), room.data(), room.size(), 0);
    if (received < 0 && errno != EAGAIN) {
        throw Unavailable(saySystemError(errno));
    }
    return received < 0 ? std::nullopt : std::optional(static_cast<std::size_t>(received));
}

std::size_t unreadIn(const Descriptor& socket) {
    return sizeOfQueue(socket, SIOCINQ);
}

std::size_t unsentIn(const Descriptor& socket) {
    return sizeOfQueue(socket, SIOCOUTQNSD);
}

void awaitDelivery(const Descriptor& socket) {
    const Deadline deadline = deadlineIn(1s);
    // A Unix socket loses nothing, and one that has failed keeps its count for ever.
    while (ownAddressOf(socket).family() != AF_UNIX && sizeOfQueue(socket, SIOCOUTQ) > 0 && !hasPassed(deadline)) {
        if (awaitDespiteStop(socket, 0, deadlineIn(10ms))) {
            return;
        }
    }
}

void resetConnection(Descriptor socket) {
    awaitDelivery(socket);
    const linger atOnce{1, 0};
    ::setsockopt(socket.number(), SOL_SOCKET, SO_LINGER, &atOnce, sizeof atOnce);
}

}  // namespace marktbote::cls
