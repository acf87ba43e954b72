// Decides about an arrival: whose it is, whether it opens, and whether its signer may say what it says.
//
// It reads only the snapshot and writes nothing, so a message can be judged again later, as of its time of receipt.
#pragma once

#include "config/config.h"
#include "connectors/connector.h"
#include "db/inbound_store.h"
#include "server/registry/snapshot.h"

namespace marktbote {

struct Judgement {
    /// For the ledger. The caller gives the message its ID and its time of creation.
    db::Inbound inbound;
    /// For the wire.
    Verdict verdict;
    db::Provenance provenance = db::Provenance::Stranger;
};

/// As of the arrival's time of receipt, or else of `now`. Throws only when we cannot judge.
Judgement judgeArrival(const Arrival& arrival, Time now, const Snapshot& snapshot, const Config& config,
                       const SpoolSpace& space);

}  // namespace marktbote
