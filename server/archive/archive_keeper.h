// Runs archiving every `archive.interval`, on one gateway at a time, and checks a sample of the packs each day.
#pragma once

#include "server/archive/indexer.h"
#include "server/archive/run.h"

namespace marktbote::archive {

/// What the ledger knows to be wrong, with the codes "not-in-settings", "failing" and "pack".
Findings troublesOf(const db::ArchiveHealth& health, const Config& config);

struct RunOutcome {
    std::size_t moved = 0;
    /// Their `keep` was over.
    std::size_t deleted = 0;
    /// There is more to do, or another run is still under way.
    bool hasMore = false;
};

class ArchiveKeeper {
public:
    /// `archive` is null for a gateway that has none in its settings.
    ArchiveKeeper(const Runtime& runtime, Archive* archive, LeaseKeeper& leases, Indexer& indexer);
    ~ArchiveKeeper() { beginShutdown(); }

    /// Throws Conflict if there is none.
    Archive& requireArchive() const;
    /// Does what is due now, for a minute or so. Throws Conflict, or Unavailable.
    RunOutcome runNow();
    /// Tells the operators what the ledger says of damaged packs.
    void reportDamage();
    void beginShutdown();

private:
    Duration runIfDue();
    RunOutcome runAndNote(const Lease& duty);
    RunOutcome runSteps(Run& run);
    void checkSample(const Run& run);
    void raiseAlerts(const std::string& topicStart, const std::vector<Notice>& alerts);

    Runtime runtime_;
    Archive* archive_;
    LeaseKeeper& leases_;
    Indexer& indexer_;
    db::PackStore packs_;
    std::atomic<bool> isStopping_ = false;
    /// The worker's last run has left work.
    bool isBehind_ = false;
    std::optional<Worker> worker_;
};

}  // namespace marktbote::archive
