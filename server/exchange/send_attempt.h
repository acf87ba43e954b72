// One try at one message: on each of its routes in turn, choose the keys, seal if need be, and send.
//
// It is delivered by the first route that takes it, and has failed only if every route has said a final no.
#pragma once

#include "db/send_queue.h"
#include "server/exchange/channels.h"
#include "server/exchange/stalled_routes.h"
#include "server/exchange/surroundings.h"
#include "server/notices/notices.h"

namespace marktbote {

class SendAttempt {
public:
    struct Means {
        const Surroundings& around;
        const Channels& channels;
        db::SendQueue& queue;
        StalledRoutes& stalled;
        Notices& notices;
    };

    SendAttempt(Means means, const Snapshot& snapshot, db::SendClaim claim, std::function<bool()> abandoned)
        : around_(means.around),
          channels_(means.channels),
          queue_(means.queue),
          stalled_(means.stalled),
          notices_(means.notices),
          snapshot_(snapshot),
          claim_(std::move(claim)),
          abandoned_(std::move(abandoned)) {}

    /// Throws only for a fault of our own, or if the lease is lost.
    db::SendRecord run();

private:
    struct Ready {
        Framed framed;
        std::optional<Bytes> signedPart;
    };

    db::SendRecord tryCall(const Identity& identity, const Partner& partner);
    db::SendRecord tryRoutes(const Identity& identity, const Partner& partner);
    db::SendRecord tryRoute(const Identity& identity, const Partner& partner, const Route& route, bool isOnlyRoute);
    void report(const Route& route, const Problem& problem) noexcept;
    SendResult send(const Shipment& shipment, const Partner& partner, bool isOnlyRoute);
    Ready obtainParcel(const Shipment& shipment, const Partner& partner, const Emergency* emergency);
    db::SendRecord waitFor(const Problem& problem) const;
    Time nextTry(Duration atLeast) const;

    const Surroundings& around_;
    const Channels& channels_;
    db::SendQueue& queue_;
    StalledRoutes& stalled_;
    Notices& notices_;
    const Snapshot& snapshot_;
    db::SendClaim claim_;
    std::function<bool()> abandoned_;
};

}  // namespace marktbote
