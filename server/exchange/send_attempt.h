// One try at one message: choose the route and the keys, seal if need be, send, and say what it has brought.
#pragma once

#include "db/send_queue.h"
#include "server/exchange/channels.h"
#include "server/exchange/surroundings.h"

namespace marktbote {

class SendAttempt {
public:
    SendAttempt(const Surroundings& surroundings, const Channels& channels, db::SendQueue& queue,
                const Snapshot& snapshot, db::SendClaim claim)
        : around_(surroundings), channels_(channels), queue_(queue), snapshot_(snapshot), claim_(std::move(claim)) {}

    /// Throws only for a fault of our own, or if the lease is lost.
    db::SendRecord run(std::function<bool()> abandoned);

private:
    struct Parcel {
        Framed framed;
        Bytes signedPart;
    };

    SendResult send(std::function<bool()> abandoned);
    Parcel obtainParcel(const Shipment& shipment, const Partner& partner);
    Time nextTry(Duration atLeast) const;

    const Surroundings& around_;
    const Channels& channels_;
    db::SendQueue& queue_;
    const Snapshot& snapshot_;
    db::SendClaim claim_;
};

}  // namespace marktbote
