// What the judge of an arrival works from, and what it hands back.
#pragma once

#include "connectors/connector.h"
#include "db/inbound_store.h"
#include "server/trust/sighting.h"
#include "server/trust/trust_snapshot.h"

namespace marktbote {

struct ArrivalFacts {
    const Arrival& arrival;
    const TrustSnapshot& snapshot;
    const SpoolSpace& space;
    Time now;
    /// Routes and certificates count as of this time. It is before `now` for a mail that has waited in a mailbox, and
    /// for a message that is judged again.
    Time receivedAt;
};

struct Judgement {
    /// For the ledger. The caller gives the message its ID and its time of creation.
    db::Inbound inbound;
    /// For the wire.
    Verdict verdict;
    db::Provenance provenance = db::Provenance::Stranger;
    std::vector<Sighting> sightings;
    /// It is not judged because our HSM is away. That can pass without any change in the registry.
    bool awaitsToken = false;
};

}  // namespace marktbote
