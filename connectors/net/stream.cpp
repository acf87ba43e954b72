#include "connectors/net/stream.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "crypto/openssl.h"

namespace marktbote::net {

Shutdown::Shutdown() : event_(::eventfd(0, EFD_CLOEXEC)) {
    if (!event_.isOpen()) {
        throwSystemError(say("net.cannot-make-event"));
    }
}

void Shutdown::begin(Duration grace) {
    Deadline unset = Deadline::max();
    cutOff_.compare_exchange_strong(unset, deadlineIn(grace));
    ::eventfd_write(event_.number(), 1);
}

Stream::Stream(Descriptor socket, std::string remoteAddress, const Shutdown& shutdown)
    : socket_(std::move(socket)), remoteAddress_(std::move(remoteAddress)), shutdown_(shutdown) {}

std::optional<Stream::Quiet> Stream::quiet() const {
    return isWaiting_ ? std::optional(Quiet{lastProgress_, !hasProgressed_}) : std::nullopt;
}

void Stream::cutOff() const {
    ::shutdown(socket_.number(), SHUT_RDWR);
}

void Stream::countTraffic(std::size_t bytes) {
    // Less than any sealed file, and more than a trickle brings in a long time.
    constexpr std::uint64_t step = 2048;
    isWaiting_ = false;
    if (traffic_ / step != (traffic_ + bytes) / step) {
        lastProgress_ = std::chrono::steady_clock::now();
        hasProgressed_ = true;
    }
    traffic_ += bytes;
}

bool Stream::awaitActivity(Deadline deadline) {
    return (tls_ && SSL_has_pending(tls_.get()) == 1) || poll(POLLIN, deadline, true);
}

void Stream::startTls(const tls::ServerContext& context, Deadline deadline) {
    tls_.reset(openssl::require(SSL_new(context.handle()), say("net.cannot-start-tls")), SSL_free);
    openssl::require(SSL_set_fd(tls_.get(), socket_.number()) == 1, say("net.cannot-start-tls"));
    // Many clients hang up without a word. The protocols above us notice by themselves when something is missing.
    SSL_set_options(tls_.get(), SSL_OP_IGNORE_UNEXPECTED_EOF);
    if (retryTls([&] { return SSL_accept(tls_.get()); }, deadline) == 0) {
        throw Disconnected(say("net.peer-hung-up"));
    }
    peerCertificates_ = tls::peerCertificates(tls_.get());
}

std::size_t Stream::read(std::span<char> buffer, Deadline deadline) {
    if (isPastGracePeriod()) {
        throw Disconnected(say("net.stopping"));
    }
    const auto receiveTls = [&] {
        return SSL_read(tls_.get(), buffer.data(), static_cast<int>(buffer.size()));
    };
    const auto receivePlain = [&] {
        return ::recv(socket_.number(), buffer.data(), buffer.size(), 0);
    };
    // A peer that never pauses would never meet its deadline in a wait.
    if (hasPassed(deadline)) {
        throw TimedOut(say("net.peer-too-slow"));
    }
    const std::size_t size =
        tls_ ? static_cast<std::size_t>(retryTls(receiveTls, deadline)) : retryPlain(receivePlain, POLLIN, deadline);
    countTraffic(size);
    return size;
}

void Stream::write(std::string_view data, Duration timeout) {
    const auto sendTls = [&] {
        return SSL_write(tls_.get(), data.data(), openssl::sizeOf(data));
    };
    const auto sendPlain = [&] {
        return ::send(socket_.number(), data.data(), data.size(), MSG_NOSIGNAL);
    };
    while (!data.empty()) {
        const Deadline deadline = deadlineIn(timeout);
        const std::size_t written =
            tls_ ? static_cast<std::size_t>(retryTls(sendTls, deadline)) : retryPlain(sendPlain, POLLOUT, deadline);
        if (written == 0) {
            throw Disconnected(say("net.peer-hung-up"));
        }
        data.remove_prefix(written);
        countTraffic(written);
    }
}

void Stream::finish(bool inputMayFollow) noexcept {
    if (tls_) {
        SSL_shutdown(tls_.get());
        ERR_clear_error();
    }
    ::shutdown(socket_.number(), SHUT_WR);
    const Deadline deadline = deadlineIn(std::chrono::seconds(2));
    std::array<char, 16384> discarded{};
    while (inputMayFollow && !hasPassed(deadline) && poll(POLLIN, deadline, false)) {
        inputMayFollow = ::recv(socket_.number(), discarded.data(), discarded.size(), 0) > 0;
    }
}

bool Stream::poll(short events, Deadline deadline, bool endsWithShutdown) {
    while (true) {
        const bool stopping = shutdown_.hasBegun();
        const Deadline end = stopping && endsWithShutdown ? Deadline{} : std::min(deadline, shutdown_.cutOff());
        const auto left = std::chrono::ceil<Duration>(end - std::chrono::steady_clock::now()).count();
        std::array watched{pollfd{.fd = socket_.number(), .events = events},
                           pollfd{.fd = stopping ? -1 : shutdown_.descriptor(), .events = POLLIN}};
        const auto timeout = static_cast<int>(std::clamp<Duration::rep>(left, 0, INT_MAX));
        waitForPeer([&] { return ::poll(watched.data(), watched.size(), timeout); });
        if (watched.front().revents != 0) {
            return true;
        }
        if (hasPassed(end)) {
            return false;
        }
    }
}

void Stream::await(short events, Deadline deadline) {
    if (!poll(events, deadline, false)) {
        throw TimedOut(say("net.peer-silent"));
    }
}

int Stream::retryTls(const std::function<int()>& call, Deadline deadline) {
    while (true) {
        ERR_clear_error();
        const int result = call();
        const int status = SSL_get_error(tls_.get(), result);
        if (status == SSL_ERROR_NONE || status == SSL_ERROR_ZERO_RETURN) {
            return std::max(result, 0);
        }
        if (status != SSL_ERROR_WANT_READ && status != SSL_ERROR_WANT_WRITE) {
            throw Disconnected(status == SSL_ERROR_SSL ? openssl::takeError() : say("net.lost"));
        }
        await(status == SSL_ERROR_WANT_READ ? POLLIN : POLLOUT, deadline);
    }
}

std::size_t Stream::retryPlain(const std::function<ssize_t()>& call, short events, Deadline deadline) {
    while (true) {
        const ssize_t result = call();
        if (result >= 0) {
            return static_cast<std::size_t>(result);
        }
        if (errno != EAGAIN && errno != EINTR) {
            throw Disconnected(say("net.lost"));
        }
        await(events, deadline);
    }
}

}  // namespace marktbote::net
