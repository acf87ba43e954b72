// One TLS connection with the SMGW, bare or in the frames of SOCKS. For one thread.
//
// OpenSSL works on buffers here and never sees the socket, so both forms take the same path. An end without
// close_notify is a failure, since anybody on the wire could have caused it. Failures throw Unavailable.
#pragma once

#include <openssl/types.h>

#include <memory>

#include "meter/cls/net/sockets.h"
#include "meter/cls/protocol/socks.h"

namespace marktbote::cls {

enum class Framing { Bare, Socks };

/// TLS itself has failed, by an alert of theirs or a fault that we have found.
class TlsFailure : public Unavailable {
public:
    using Unavailable::Unavailable;
};

class Link {
public:
    /// The most that is read or written in one step: one TLS record. Each channel has several buffers of this size.
    static constexpr std::size_t pieceSize = std::size_t{16} * 1024;

    Link(Descriptor socket, std::shared_ptr<SSL> session, Framing framing);

    void shakeHands(Deadline deadline, const Stop& stop);

    /// What is there now, which may be nothing. The rest of `room` is used as scratch.
    std::size_t read(std::span<char> room);
    /// Takes all of it, and sends what the socket has room for.
    void write(std::string_view data);
    /// True once nothing waits to be sent.
    bool flush();

    /// Sends close_notify. Reading goes on.
    void sendClose();
    /// The same, and waits a moment for the answer. Never fails.
    void close();

    bool hasSentClose() const { return hasSentClose_; }
    bool hasReceivedClose() const { return hasReceivedClose_; }
    /// Empty unless the socket has refused data. Reading goes on, since the reason may still be on its way.
    const Phrase& sendFailure() const { return sendFailure_; }

    const Descriptor& socket() const { return socket_; }
    /// What to wait for on the socket.
    short events() const;

private:
    /// From the socket to OpenSSL. False if nothing was there.
    bool takeIn(std::span<char> scratch);
    /// From OpenSSL to the socket.
    void putOut(socks::Stage stage);
    /// Sends our alert, if there is one.
    [[noreturn]] void failInTls();
    /// Closing with unread bytes would reset the connection, and that can overtake what we have sent last.
    void linger();

    Descriptor socket_;
    std::shared_ptr<SSL> session_;
    Framing framing_;
    socks::Unframer unframer_;
    std::string outgoing_;
    std::size_t sent_ = 0;
    bool hasSentClose_ = false;
    bool hasReceivedClose_ = false;
    Phrase sendFailure_;
    /// Found after good data, which the caller gets first.
    Phrase readFailure_;
};

}  // namespace marktbote::cls
