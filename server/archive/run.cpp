#include "server/archive/run.h"

namespace marktbote::archive {

bool Run::mayGoOn(Deadline end) {
    const bool isOver = mustStop() || hasPassed(end);
    hasMore = hasMore || isOver;
    return !isOver;
}

Run::Written Run::writePack(const std::vector<PackMember>& members, std::optional<std::int64_t> replaces) const {
    const Time now = runtime.clock.now();
    BuiltPack built = buildPack(members, runtime.database, archive.cipher(), now, archive.space());
    db::Pack pack{.name = built.name, .size = built.bytes.size(), .messages = members.size(), .replaces = replaces};
    for (const auto& [message, file] : members) {
        pack.newest = std::max({pack.newest, message.createdAt, message.deliveredAt.value_or(Time())});
    }
    if (config.place.s3 && config.place.s3->lock && config.keep) {
        const Time end = std::chrono::ceil<std::chrono::seconds>(pack.newest + *config.keep);
        // A store refuses a lock that has ended by its own clock.
        pack.lockedUntil = end > now + std::chrono::minutes(15) ? std::optional(end) : std::nullopt;
    }
    db::PackStore(runtime.database).begin(pack, now);
    archive.write(built, pack.lockedUntil);
    return {std::move(pack), std::move(built.entries)};
}

}  // namespace marktbote::archive
