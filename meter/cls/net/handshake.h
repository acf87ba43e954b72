// TLS with the SMGW in either role: which certificate we show, and which we accept (TR-03109-5 3.2 and 4.4.2).
//
// Each handshake goes by the state as it is on disk, so a new key or anchor needs no restart. Safe for several threads.
#pragma once

#include "meter/cls/net/session.h"

namespace marktbote::cls {

struct Terms {
    bool isServer = false;
    std::string serverName;
    /// For ALPN. Empty for none.
    std::string protocol;
    Framing framing = Framing::Bare;
    /// To learn the time, we may have to do without it.
    bool isForTime = false;
    /// Pins the certificate though no window is open, if its SHA-256 starts with this.
    std::optional<std::string> pins;
    /// For the log, where a person has asked for the handshake.
    std::string origin;
};

class Handshakes {
public:
    Handshakes(const Device& device, const Stop& stop);

    /// Logs a failure, and throws Unavailable.
    Session secure(Descriptor socket, const Address& peer, const Terms& terms);

    /// Whether an SMGW was refused for its certificate's dates while the time was not known.
    bool hasMissedTime() const { return hasMissedTime_; }

private:
    struct Attempt;

    static int judgeChain(X509_STORE_CTX* chain, void* unused) noexcept;
    static int showCertificate(SSL* session, void* unused) noexcept;

    std::shared_ptr<SSL> newSession(Attempt& attempt) const;
    void pin(const Attempt& attempt, const Address& peer) const;
    /// True if the next handshake will show another certificate.
    bool noteVerdict(const Certificate& shown, bool isAccepted);

    const Device& device_;
    const Stop& stop_;
    std::shared_ptr<SSL_CTX> context_;
    /// Until then the certificate before the newest is shown.
    std::atomic<Deadline> fallBackUntil_;
    std::atomic<bool> hasMissedTime_ = false;
};

}  // namespace marktbote::cls
