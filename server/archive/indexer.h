// Reads the business keys of new messages after their commit, and keeps the text index up. In idle moments it takes in
// the messages from before an upgrade. One gateway at a time works on each lane.
#pragma once

#include "db/index_queue.h"
#include "server/runtime/lease_keeper.h"

namespace marktbote {

class Indexer {
public:
    Indexer(const Runtime& runtime, LeaseKeeper& leases);
    ~Indexer() { isStopping_ = true; }

    /// Returns once all that is queued now has been taken in, or at the deadline.
    void catchUp(Deadline deadline);

private:
    Duration indexSmallFiles();
    Duration indexLargeFile();
    /// Stores full batches on the way, and leaves the rest in `batch`.
    void readKeys(const db::IndexTask& task, const Bytes& payload, db::KeyBatch& batch);
    void logProgress();

    Runtime runtime_;
    LeaseKeeper& leases_;
    db::IndexQueue queue_;
    std::atomic<bool> isStopping_ = false;
    std::int64_t loggedPercent_ = -1;
    Worker smallFiles_;
    Worker largeFiles_;
};

}  // namespace marktbote
