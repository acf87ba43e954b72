#include "connectors/net/listener.h"

#include <Poco/Exception.h>
#include <Poco/Net/SocketAddress.h>
#include <fmt/core.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>

namespace marktbote::net {
namespace {

void setOption(const Descriptor& socket, int level, int option, int value) {
    ::setsockopt(socket.number(), level, option, &value, sizeof(value));
}

Poco::Net::SocketAddress resolve(const HostAndPort& address) {
    try {
        return {address.host, address.port};
    } catch (const Poco::Exception& failure) {
        throw Error(fmt::format("cannot listen on {}: {}", address.text(), failure.displayText()));
    }
}

Descriptor openPort(const HostAndPort& address) {
    const Poco::Net::SocketAddress resolved = resolve(address);
    Descriptor socket(::socket(resolved.af(), SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    setOption(socket, SOL_SOCKET, SO_REUSEADDR, 1);
    if (resolved.af() == AF_INET6) {
        // "[::]" means IPv4 as well, whatever the system's default.
        setOption(socket, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    }
    if (!socket.isOpen() || ::bind(socket.number(), resolved.addr(), resolved.length()) != 0 ||
        ::listen(socket.number(), SOMAXCONN) != 0) {
        throwSystemError("listen on " + address.text());
    }
    return socket;
}

}  // namespace

Listener::Listener(const HostAndPort& address, unsigned connectionLimit, const Log& log, Serve serve)
    : name_(address.text()),
      connectionLimit_(connectionLimit),
      log_(log),
      serve_(std::move(serve)),
      socket_(openPort(address)),
      acceptor_([this] { acceptAll(); }) {}

Listener::~Listener() {
    shutdown_.begin(Duration::zero());
    acceptor_.join();
}

void Listener::acceptAll() {
    while (!shutdown_.hasBegun()) {
        std::array watched{pollfd{.fd = socket_.number(), .events = POLLIN},
                           pollfd{.fd = shutdown_.descriptor(), .events = POLLIN}};
        ::poll(watched.data(), watched.size(), -1);
        try {
            acceptOne();
        } catch (const std::exception& failure) {
            // Out of descriptors or threads. Pausing lets some connections end.
            log_.error(fmt::format("on {}: {}", name_, failure.what()));
            std::this_thread::sleep_for(std::chrono::milliseconds(200));
        }
    }
    socket_ = Descriptor();
}

void Listener::acceptOne() {
    sockaddr_storage peer{};
    socklen_t size = sizeof(peer);
    auto* peerAddress = reinterpret_cast<sockaddr*>(&peer);
    Descriptor accepted(::accept4(socket_.number(), peerAddress, &size, SOCK_CLOEXEC | SOCK_NONBLOCK));
    if (!accepted.isOpen()) {
        if (errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
            throwSystemError("accept a connection");
        }
        return;
    }
    const bool full = connections_.running() >= connectionLimit_;
    if (!std::exchange(wasFull_, full) && full) {
        log_.warning(
            fmt::format("{} has {} connections and turns more away (limits.connections)", name_, connectionLimit_));
    }
    if (full) {
        return;
    }
    setOption(accepted, IPPROTO_TCP, TCP_NODELAY, 1);
    const std::string remoteAddress = Poco::Net::SocketAddress(peerAddress, size).host().toString();
    auto waiting = std::make_shared<Descriptor>(std::move(accepted));
    connections_.start([this, waiting, remoteAddress] {
        try {
            Stream stream(std::move(*waiting), remoteAddress, shutdown_);
            serve_(stream);
        } catch (const Disconnected&) {
            // The peer's business, and too common on an open port to log.
        } catch (const std::exception& failure) {
            log_.error(fmt::format("a connection from {} to {} failed: {}", remoteAddress, name_, failure.what()));
        }
    });
}

}  // namespace marktbote::net
