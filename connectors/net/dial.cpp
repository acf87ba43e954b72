#include "connectors/net/dial.h"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include <cerrno>
#include <memory>

namespace marktbote::net {
namespace {

Descriptor connectToOne(const addrinfo& address, Duration timeout, const std::function<bool()>& abandoned) {
    Descriptor socket(::socket(address.ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    int error = socket.isOpen() && ::connect(socket.number(), address.ai_addr, address.ai_addrlen) == 0 ? 0 : errno;
    if (error == EINPROGRESS) {
        const Deadline deadline = deadlineIn(timeout);
        pollfd watched{.fd = socket.number(), .events = POLLOUT};
        while (::poll(&watched, 1, 200) <= 0) {
            giveUpIfDue(Stage::Connection, deadline, timeout, abandoned);
        }
        socklen_t size = sizeof(error);
        ::getsockopt(socket.number(), SOL_SOCKET, SO_ERROR, &error, &size);
    }
    if (error != 0) {
        throw NoAnswer(Stage::Connection, saySystemError(error));
    }
    const int sendsAtOnce = 1;
    ::setsockopt(socket.number(), IPPROTO_TCP, TCP_NODELAY, &sendsAtOnce, sizeof(sendsAtOnce));
    return socket;
}

}  // namespace

Descriptor connectTo(const HostAndPort& address, Duration timeout, const std::function<bool()>& abandoned) {
    const addrinfo hints{.ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (const int error = ::getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &hints, &found)) {
        throw NoAnswer(Stage::Name,
                       say("net.cannot-resolve", {{"host", address.host}, {"reason", ::gai_strerror(error)}}));
    }
    const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, ::freeaddrinfo);
    Phrase reason;
    for (const addrinfo* candidate = found; candidate; candidate = candidate->ai_next) {
        try {
            return connectToOne(*candidate, timeout, abandoned);
        } catch (const NoAnswer& failure) {
            reason = failure.phrase();
        }
    }
    throw NoAnswer(Stage::Connection, say("net.cannot-connect", {{"address", address.text()}, {"reason", reason}}));
}

void giveUpIfDue(Stage stage, Deadline deadline, Duration timeout, const std::function<bool()>& abandoned) {
    if (abandoned && abandoned()) {
        throw NoAnswer(stage, say("net.given-up"));
    }
    if (hasPassed(deadline)) {
        throw NoAnswer(stage, say("net.no-answer",
                                  {{"seconds", fmt::format("{:g}", std::chrono::duration<double>(timeout).count())}}));
    }
}

}  // namespace marktbote::net
