// One accepted connection, plain or TLS, in which every wait has an end.
#pragma once

#include <atomic>
#include <span>

#include "base/clock.h"
#include "base/descriptor.h"
#include "base/error.h"
#include "crypto/tls/tls.h"

namespace marktbote::net {

/// The peer has gone, or is not speaking TLS. Nothing more can be said to it.
class Disconnected : public Error {
public:
    using Error::Error;
};

class TimedOut : public Disconnected {
public:
    using Disconnected::Disconnected;
};

/// Ends the waits of all the connections of one listener: idle ones at once, busy ones after a grace period.
class Shutdown {
public:
    Shutdown();

    /// Only the first call counts.
    void begin(Duration grace);
    bool hasBegun() const { return cutOff_.load() != Deadline::max(); }
    Deadline cutOff() const { return cutOff_; }
    /// Becomes readable at the beginning.
    int descriptor() const { return event_.number(); }

private:
    Descriptor event_;
    std::atomic<Deadline> cutOff_{Deadline::max()};
};

class Stream {
public:
    Stream(Descriptor socket, std::string remoteAddress, const Shutdown& shutdown);

    const std::string& remoteAddress() const { return remoteAddress_; }
    bool isShuttingDown() const { return shutdown_.hasBegun(); }
    bool isPastGracePeriod() const { return hasPassed(shutdown_.cutOff()); }
    const Certificates& peerCertificates() const { return peerCertificates_; }

    /// While we wait for the peer: since when it has brought nothing to speak of. Safe to call from any thread.
    struct Quiet {
        Deadline since;
        /// It has never brought anything to speak of.
        bool fromTheStart;
    };
    std::optional<Quiet> quiet() const;
    /// Ends the connection, and with it any wait. Safe to call from any thread.
    void cutOff() const;

    /// For a library that does the reading and writing itself. It tells us what it has moved, and when it waits.
    Descriptor duplicateSocket() const { return socket_.duplicate(); }
    void countTraffic(std::size_t bytes);
    template <typename Wait>
    auto waitForPeer(const Wait& wait) {
        isWaiting_ = true;
        const auto result = wait();
        isWaiting_ = false;
        return result;
    }

    /// Waits for the peer to start something. False if it does not in time, or a shutdown begins.
    bool awaitActivity(Deadline deadline);

    void startTls(const tls::ServerContext& context, Deadline deadline);

    /// 0 at the end of the stream.
    std::size_t read(std::span<char> buffer, Deadline deadline);
    /// The time-out holds for each pause.
    void write(std::string_view data, Duration timeout);

    /// Closing with unread input resets the connection, which can destroy our answer before the peer has read it. So
    /// this says that we are done, and then discards input for a short while.
    void finish(bool inputMayFollow) noexcept;

private:
    bool poll(short events, Deadline deadline, bool endsWithShutdown);
    void await(short events, Deadline deadline);
    /// Repeats a TLS call until it is done. Returns its result, which is 0 at the end of the stream.
    int retryTls(const std::function<int()>& call, Deadline deadline);
    std::size_t retryPlain(const std::function<ssize_t()>& call, short events, Deadline deadline);

    Descriptor socket_;
    std::string remoteAddress_;
    const Shutdown& shutdown_;
    std::shared_ptr<SSL> tls_;
    Certificates peerCertificates_;
    std::uint64_t traffic_ = 0;
    /// At first too, when its thread may not have run yet.
    std::atomic<bool> isWaiting_ = true;
    std::atomic<bool> hasProgressed_ = false;
    std::atomic<Deadline> lastProgress_ = std::chrono::steady_clock::now();
};

}  // namespace marktbote::net
