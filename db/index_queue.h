// The messages that the business keys and the text index have still to take in. Triggers fill the queue.
#pragma once

#include "db/business_key_store.h"
#include "db/database.h"

namespace marktbote::db {

/// Large files have a lane of their own, so that they hold up no small ones.
enum class IndexLane { Small, Large };

struct IndexTask {
    std::int64_t id;
    std::int64_t position;
    std::string messageId;
    /// Only in the lane of small files, and only if its keys are to be read.
    std::optional<Bytes> payload;
};

struct IndexProgress {
    /// In the queue.
    std::int64_t waiting;
    /// How many of a hundred messages from before the index began have been taken in. Only all of them make 100.
    std::int64_t percent;
};

class IndexQueue {
public:
    explicit IndexQueue(Database& database) : database_(database) {}

    bool hasTasks(IndexLane lane);
    /// The oldest few, which stay in the queue until they are finished.
    std::vector<IndexTask> nextTasks(IndexLane lane);
    /// Stores the keys and takes the tasks out of the queue, in one transaction.
    void finish(const std::vector<IndexTask>& tasks, const KeyBatch& keys);

    /// Whether there are messages from before the index began, and room for some of them in the queue.
    bool canQueueOlder();
    void queueOlder();

    /// The ID of the newest task, or 0.
    std::int64_t newestTask();
    bool hasTaskUpTo(std::int64_t id);
    IndexProgress progress();

private:
    Database& database_;
};

}  // namespace marktbote::db
