#include "server/archive/retention.h"

#include <fmt/core.h>

#include "db/retention_store.h"

namespace marktbote {

using namespace std::chrono_literals;

Retention::Retention(const Runtime& runtime)
    : runtime_(runtime), worker_("removing old bytes", runtime.log, [this] { return applyRetention(); }) {}

Duration Retention::applyRetention() {
    const RetentionConfig& keep = runtime_.config.retention;
    const Time now = runtime_.clock.now();
    db::RetentionStore store(runtime_.database);
    std::size_t messages = 0;
    std::size_t lists = 0;
    if (keep.messages) {
        messages += store.purge({"delivered", "collected"}, now - *keep.messages, now);
    }
    const auto& archive = runtime_.config.archive;
    if (const auto evidenceTime = archive && archive->keep ? archive->keep : keep.messages) {
        lists += store.purgeCrls(now - *evidenceTime);
    }
    if (keep.rejected) {
        messages += store.purge({"rejected"}, now - *keep.rejected, now);
    }
    purged_ += messages;
    if (messages + lists > 0) {
        return 50ms;
    }
    if (purged_ > 0) {
        runtime_.log.info(fmt::format("retention has removed the bytes of {} messages", std::exchange(purged_, 0)));
    }
    return std::min({Duration(10s), keep.messages.value_or(10s), keep.rejected.value_or(10s)});
}

}  // namespace marktbote
