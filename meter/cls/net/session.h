// A link on which the SMGW has been authenticated, for as long as it may last. For one thread.
#pragma once

#include "meter/cls/net/link.h"
#include "meter/cls/store/device.h"

namespace marktbote::cls {

/// The SMGW has not accepted our certificate, and another try would show another one.
class WorthAnotherTry : public Unavailable {
public:
    using Unavailable::Unavailable;
};

/// For work that can be done again from its start.
template <typename Work>
auto withAnotherTry(const Work& work) {
    try {
        return work();
    } catch (const WorthAnotherTry&) {
        return work();
    }
}

class Session {
public:
    struct Peer {
        Address address;
        /// Its own first.
        Certificates shown;
        /// The anchor that has vouched for it.
        Certificate voucher;
    };

    /// Is told once whether the SMGW takes our certificate. As a client in TLS 1.3, we learn that only when we first
    /// read.
    /// Returns whether the next handshake will show another one.
    using Verdict = std::function<bool(bool isAccepted)>;

    Session(const Device& device, const Stop& stop, Link link, Peer peer, Verdict verdict);

    const Peer& peer() const { return peer_; }
    Link& link() { return link_; }

    /// As those of the link. They note that the session is in use, and log alerts.
    std::size_t read(std::span<char> room);
    void write(std::string_view data);

    /// Throws Ended once the session is too old or too long idle, its anchor is gone, or the adapter stops. Call it at
    /// least once a second; it costs nothing more often.
    void checkLife();
    /// Looks for the anchor right now.
    void checkTrust() const;

    /// These wait, and check the session's life while they do. At the SMGW's close_notify, the result is empty.
    std::string receive(Deadline deadline, std::size_t most = Link::pieceSize);
    void send(std::string_view data);

    /// Waits for the SMGW's first data, and leaves that to be read. True if it closes the session before any.
    bool closesUnused(Deadline deadline);
    bool hasBroughtData() const { return hasBroughtData_; }

private:
    bool tell(bool isAccepted);

    const Device& device_;
    const Stop& stop_;
    Link link_;
    Peer peer_;
    Verdict verdict_;
    /// What closesUnused has read.
    std::optional<char> firstByte_;
    bool hasBroughtData_ = false;
    Deadline end_;
    Deadline idleEnd_;
    Deadline nextTrustCheck_;
};

}  // namespace marktbote::cls
