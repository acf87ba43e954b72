// Decides about an arrival: whose it is, whether it opens, and whether its signer may say what it says.
//
// It reads only the snapshot and writes nothing, so a message can be judged again later, as of its time of receipt.
#pragma once

#include "config/config.h"
#include "connectors/connector.h"
#include "db/inbound_store.h"
#include "server/registry/key_choice.h"
#include "server/registry/snapshot.h"

namespace marktbote {

struct Judgement {
    /// For the ledger. The caller gives the message its ID and its time of creation.
    db::Inbound inbound;
    /// For the wire.
    Verdict verdict;
    db::Provenance provenance = db::Provenance::Stranger;
    std::vector<Sighting> sightings;
    /// It is not judged, and may be when our token is back, with no change in the registry.
    bool awaitsToken = false;
};

/// As of the arrival's time of receipt, or else of `now`. What we cannot judge yet, for want of a CRL or a key,
/// has the problem not-judged. Throws only for a passing fault of our own.
Judgement judgeArrival(const Arrival& arrival, Time now, const Snapshot& snapshot, const Config& config,
                       const SpoolSpace& space);

}  // namespace marktbote
