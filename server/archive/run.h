// What the steps of one run of archiving share. Only the gateway that holds the duty makes a run.
#pragma once

#include "db/pack_store.h"
#include "server/archive/archive.h"
#include "server/runtime/runtime.h"

namespace marktbote::archive {

struct Run {
    const Runtime& runtime;
    const ArchiveConfig& config;
    Archive& archive;
    /// The duty is lost, or the gateway stops.
    std::function<bool()> mustStop;
    /// A step does not begin another pack after this time, so that the others have their turn.
    Duration timeOfAStep;
    /// A step has left work for that reason.
    bool hasMore = false;

    /// Says whether a step that began with this deadline may go on, and notes if not.
    bool mayGoOn(Deadline end);

    struct Written {
        db::Pack pack;
        std::vector<db::ArchiveEntry> entries;
    };
    /// Records a pack, writes it, and reads it back. It counts as stored only once the caller gives it its entries.
    Written writePack(const std::vector<PackMember>& members, std::optional<std::int64_t> replaces) const;
};

/// Gives up the packs that earlier runs have begun and not finished.
void discardUnfinishedPacks(const Run& run);
/// Moves the bytes of the messages that are due, and returns of how many.
std::size_t moveDueMessages(Run& run);
/// Removes the messages whose `keep` is over from the ledger, and returns how many.
std::size_t expireMessages(Run& run);
/// Deletes the packs that nothing relies on, and writes anew those that hold bytes which are to go.
void cleanPacks(Run& run);
/// A ledger from a backup may name a pack that has been written anew since. This finds its successor.
void relinkMissingPacks(Run& run);

}  // namespace marktbote::archive
