#include "server/archive/indexer.h"

#include <fmt/core.h>

#include "db/message_write.h"
#include "db/text_index.h"

namespace marktbote {
namespace {

using namespace std::chrono_literals;

/// Long enough for a busy gateway's messages to share a transaction.
constexpr Duration indexPollInterval = 500ms;
constexpr std::size_t keysOfABatch = 5000;
/// Five times what the largest files of the market have.
constexpr std::int64_t mostKeysOfAFile = 2'000'000;

}  // namespace

Indexer::Indexer(const Runtime& runtime, LeaseKeeper& leases)
    : runtime_(runtime),
      leases_(leases),
      queue_(runtime.database),
      smallFiles_("indexing", runtime.log, [this] { return indexSmallFiles(); }),
      largeFiles_("indexing large files", runtime.log, [this] { return indexLargeFile(); }) {}

void Indexer::catchUp(Deadline deadline) {
    const std::int64_t newest = queue_.newestTask();
    while (queue_.hasTaskUpTo(newest) && !hasPassed(deadline)) {
        smallFiles_.wake();
        largeFiles_.wake();
        std::this_thread::sleep_for(20ms);
    }
}

Duration Indexer::indexSmallFiles() {
    const bool hasWork =
        queue_.hasTasks(db::IndexLane::Small) || db::isTextSegmentDue(runtime_.database) || queue_.canQueueOlder();
    const auto duty = hasWork ? leases_.takeDuty("indexing") : nullptr;
    if (!duty) {
        return indexPollInterval;
    }
    // Tasks that come in meanwhile wait for the next step, so that there is time for the rest under any load.
    const std::int64_t newest = queue_.newestTask();
    for (bool hasMore = true; hasMore && !isStopping_ && !duty->isLost();) {
        const std::vector<db::IndexTask> tasks = queue_.nextTasks(db::IndexLane::Small);
        db::KeyBatch batch;
        for (const db::IndexTask& task : tasks) {
            readKeys(task, task.payload.value_or(Bytes()), batch);
        }
        queue_.finish(tasks, batch);
        hasMore = !tasks.empty() && std::ranges::max(tasks, {}, &db::IndexTask::id).id < newest;
    }
    if (db::isTextSegmentDue(runtime_.database)) {
        db::buildTextSegment(runtime_.database);
    } else if (queue_.canQueueOlder()) {
        queue_.queueOlder();
        logProgress();
    } else {
        return indexPollInterval;
    }
    return 0ms;
}

Duration Indexer::indexLargeFile() {
    const auto duty = queue_.hasTasks(db::IndexLane::Large) ? leases_.takeDuty("indexing large files") : nullptr;
    if (!duty) {
        return indexPollInterval;
    }
    for (const db::IndexTask& task : queue_.nextTasks(db::IndexLane::Large)) {
        db::KeyBatch batch;
        // Nothing if it was erased meanwhile.
        const auto payload = db::openChunks(runtime_.database, task.messageId, db::ContentKind::Payload);
        readKeys(task, payload.value_or(Bytes()), batch);
        queue_.finish({task}, batch);
    }
    return 0ms;
}

void Indexer::readKeys(const db::IndexTask& task, const Bytes& payload, db::KeyBatch& batch) {
    // Each key has the same number whenever the file is read, so a file that is read again goes on where it stopped.
    std::int64_t number = 0;
    readBusinessKeys(payload, [&](BusinessKey key) {
        if (++number <= mostKeysOfAFile) {
            batch.add(task.position, number, std::move(key));
        }
        if (batch.size() >= keysOfABatch) {
            queue_.finish({}, std::exchange(batch, {}));
            if (isStopping_) {
                throw Unavailable(say("archive.stopping"));
            }
        }
    });
    if (number > mostKeysOfAFile) {
        const Phrase detail = say("archive.too-many-keys", {{"count", number}, {"limit", mostKeysOfAFile}});
        db::appendEvent(runtime_.database, task.messageId, {runtime_.clock.now(), "partly-indexed", detail});
    }
}

void Indexer::logProgress() {
    const std::int64_t percent = queue_.progress().percent;
    if (std::exchange(loggedPercent_, percent) != percent) {
        runtime_.log.info(fmt::format("{} % of the messages from before the upgrade are indexed", percent));
    }
}

}  // namespace marktbote
