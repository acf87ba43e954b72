// All that a channel knows of the gateway, and the gateway of a channel.
//
// Inbound, a connector hands what has arrived to the Intake, and puts the answer on the wire. Outbound, it is asked
// to send a sealed message, and says delivered, try again or refused. It never sees the database or another connector.
#pragma once

#include <functional>

#include "crypto/container/open.h"
#include "crypto/pki/trust.h"
#include "market/party.h"

namespace marktbote {

struct Arrival {
    Channel channel;
    /// What the transport says. Nothing of it is proven, and it can be any text.
    std::string claimedSender;
    std::string claimedReceiver;
    std::string transportId;
    std::string remoteAddress;
    /// The container with the headers that it came under.
    mime::Entity container;
    /// Rules of the channel that the sender has bent.
    Findings warnings;
};

/// What the sender may be told. The details stay in the ledger.
struct Verdict {
    /// Nothing means accepted.
    std::optional<ProblemCode> refusal;
    /// What the partner signed, once the signature is found to be good.
    std::optional<Bytes> signedPart;
    DigestAlgorithm signatureDigest = DigestAlgorithm::Sha256;
    /// What to sign a receipt with. Always present with an acceptance.
    std::optional<Credential> signer;
    Algorithms algorithms;
    Time at;
};

class Intake {
public:
    /// Makes the channel's receipt. It is called before the commit, so that the receipt is stored with the message.
    using WriteReceipt = std::function<std::string(const Verdict&)>;

    virtual ~Intake() = default;

    /// Judges and stores the arrival, and after the commit returns the receipt to give; for a repeat, that may be an
    /// earlier one. Throws when we cannot judge or store, and then the only right answer is "try later".
    virtual std::string take(const Arrival& arrival, const WriteReceipt& writeReceipt) = 0;
};

/// An outgoing message, as far as a channel needs to know it.
struct Shipment {
    std::string messageId;
    MpId from;
    MpId to;
    std::string filename;
    Route route;
    Algorithms algorithms;
    /// Where the partner can write to about it; may be empty.
    std::string contactEmail;
};

/// A container under the channel's own headers. It is stored, and every try sends the same.
struct Framed {
    std::string transportId;
    mime::Entity entity;
};

struct SendContext {
    /// What we signed, to hold against the digest in a receipt.
    Bytes signedPart;
    /// Whose signature a receipt must have.
    OpenRules receiptRules;
    /// For TLS servers.
    TrustStore serverTrust;
    /// Turns true when the send should be given up: it was cancelled, or the gateway must stop.
    std::function<bool()> abandoned;
};

struct SendResult {
    enum class Outcome { Delivered, TryAgain, Refused };

    Outcome outcome = Outcome::TryAgain;
    /// Unless delivered.
    std::optional<Problem> problem;
    /// The partner has asked for a pause of this length.
    Duration retryAfter{0};
    /// The partner's receipt as it came, good or bad.
    std::string receipt;
    /// For a delivery: what proves it, and the SHA-256 of the certificate that signed the proof.
    std::string proof;
    std::string signer;
    Findings warnings;
};

/// Called from many threads at once.
class Connector {
public:
    virtual ~Connector() = default;

    virtual Packaging packaging(const Route& route) const = 0;
    virtual Framed frame(const Shipment& shipment, mime::Entity container, Time now) const = 0;
    /// Throws only for a fault of our own.
    virtual SendResult send(const Shipment& shipment, const Framed& framed, const SendContext& context) = 0;
};

}  // namespace marktbote
