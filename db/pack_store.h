// The ledger's record of the archive's packs.
//
// A pack is recorded before its first byte is written, and forgotten only after it was deleted. So a kill leaves no
// object behind that nobody knows of.
#pragma once

#include "db/archive_entries.h"

namespace marktbote::db {

enum class PackState {
    /// No message relies on it yet.
    Writing,
    Stored,
    /// No message relies on it any more.
    Discarded,
};
constexpr auto namesOf(PackState /*tag*/) {
    return words("writing", "stored", "discarded");
}

struct Pack {
    std::int64_t number = 0;
    std::string name;
    PackState state = PackState::Writing;
    std::uint64_t size = 0;
    /// How many it was written with.
    std::size_t messages = 0;
    /// When the last of them was made or delivered.
    Time newest;
    std::optional<Time> lockedUntil;
    /// What was wrong when it was last read, or why it could not be deleted.
    Phrase fault;
    /// The pack whose messages it is written with, until it has taken them over.
    std::optional<std::int64_t> replaces;
};

struct ArchiveHealth {
    std::optional<Time> ranAt;
    std::optional<Time> sampledAt;
    std::optional<Time> failingSince;
    Phrase problem;
    /// The first hundred.
    std::vector<Pack> packsAtFault;
    /// Those that still hold bytes which were erased, or whose time is over.
    std::int64_t packsToClean = 0;
    bool hasPacks = false;
    std::string markedUrl;
    /// The locked packs that failed runs have left since the last good one, and when the last was begun.
    std::int64_t packsLeftLocked = 0;
    std::optional<Time> leftLockedAt;
};

struct ArchiveTotals {
    std::int64_t packs;
    std::int64_t messages;
    std::int64_t bytes;
};

class PackStore {
public:
    explicit PackStore(Database& database) : database_(database) {}

    /// Gives it its number.
    void begin(Pack& pack, Time now);
    std::vector<Pack> unfinishedWithLock();
    /// For one that has never reached the store.
    void forgetLock(const Pack& pack);
    /// For a gateway that has just taken the duty: whoever was writing has died or given up.
    void discardUnfinished(Time now);
    /// Does nothing to one that is not discarded.
    void forget(const Pack& pack);

    std::vector<ArchiveEntry> entriesOf(const Pack& pack);
    /// Moves those entries of `former` that have the ID and the digest of one of these to `successor`, which is thereby
    /// stored. A pack that is left without entries is discarded. Throws Conflict if the successor was discarded.
    void moveEntries(const Pack& former, const Pack& successor, const std::vector<ArchiveEntry>& entries, Time now);
    /// The same for a successor that is in the archive, but not in the ledger. False, and nothing happens, unless it
    /// has one of the entries of `former`.
    bool adopt(const Pack& former, Pack successor, const std::vector<ArchiveEntry>& entries, Time now);

    /// One that is due to be deleted or written anew, and is not locked. It is not due again before `nextTry`.
    std::optional<Pack> takeOneToClean(Time now, Time nextTry);
    /// One that was found missing. It is returned once for each time that this is found.
    std::optional<Pack> takeOneMissing();

    /// The stored ones, in the order of their numbers.
    std::vector<Pack> storedAfter(std::int64_t number, unsigned limit);
    /// Of the stored ones: some that are at fault, and as many by chance.
    std::vector<Pack> drawSample(unsigned count);
    std::optional<Pack> findStored(std::int64_t number);
    /// Those of these names that no pack has.
    std::vector<std::string> unknownAmong(const std::vector<std::string>& names);

    /// An empty phrase says that all is well again.
    void noteFault(std::int64_t number, const Phrase& fault, bool isMissing);
    /// An empty phrase says that it has worked.
    void noteRun(const Phrase& problem, Time now);
    void noteSample(Time now);
    void noteMarker(const std::string& url);

    ArchiveHealth health();
    ArchiveTotals totals();

private:
    Database& database_;
};

constexpr std::string_view packColumns =
    "number, name, state, size, messages, epoch_ms(newest) AS newest_at, epoch_ms(locked_until) AS locked, fault, "
    "fault_form, replaces";
Pack readPack(const Row& row);

/// Makes a pack that is being written a stored one. Throws Conflict if it was discarded.
void markStored(Session& transaction, const Pack& pack);
/// False, and nothing happens, if it has entries.
bool discardPackIfEmpty(Session& transaction, const Pack& pack, Time now);
/// After entries have come or gone: says whether and when the pack is to be cleaned.
void scheduleCleaning(Session& transaction, const Pack& pack, Time now);

/// The entries as four arrays, for a statement with `unnestedEntries`.
Parameters parametersOf(const std::vector<ArchiveEntry>& entries);
constexpr std::string_view unnestedEntries =
    "unnest($1::uuid[], $2::bigint[], $3::bigint[], $4::text[]) AS given (id, start, length, sha256)";

}  // namespace marktbote::db
