#include "db/traffic_counter.h"

#include <fmt/core.h>

namespace marktbote::db {
namespace {

/// After this long, every message that was made has been committed.
constexpr Duration settlingTime = std::chrono::minutes(15);

std::string countByHour(std::string_view condition) {
    return fmt::format(
        "SELECT epoch_ms(date_trunc('hour', created_at, 'UTC')) AS hour, direction, state, count(*) FROM messages "
        "WHERE {} GROUP BY date_trunc('hour', created_at, 'UTC'), direction, state",
        condition);
}

void addAsSuccesses(const Rows& counted, std::int64_t sign, Traffic& traffic) {
    for (const Row& row : counted) {
        HourOfTraffic& hour = traffic[row.time("hour")];
        (row.choice<Direction>("direction") == Direction::In ? hour.received : hour.delivered) +=
            sign * row.number("count");
    }
}

}  // namespace

Traffic TrafficCounter::count(Time start, Time now) {
    const std::lock_guard lock(mutex_);
    Traffic traffic = countSettled(start, std::max(start, now - settlingTime));
    database_.transact([&](Session& transaction) {
        // From one moment, so that nothing is taken off that was not counted.
        transaction.query("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY");
        addAsSuccesses(transaction.query(countByHour("created_at >= $1"), {settledUntil_}), 1, traffic);
        const Rows others = transaction.query(
            countByHour("created_at >= $1 AND state IN ('failed', 'cancelled', 'rejected')") + " UNION ALL " +
                countByHour("state IN ('queued', 'held') AND (created_at >= $1) IS TRUE"),
            {start});
        addAsSuccesses(others, -1, traffic);
        for (const Row& row : others) {
            HourOfTraffic& hour = traffic[row.time("hour")];
            hour.rejected += row.choice<State>("state") == State::Rejected ? row.number("count") : 0;
            hour.failed += row.choice<State>("state") == State::Failed ? row.number("count") : 0;
        }
    });
    return traffic;
}

Traffic TrafficCounter::countSettled(Time start, Time end) {
    // At first, after a long pause, and when the clock was set back.
    if (start < settledFrom_ || start > settledUntil_) {
        settled_.clear();
        settledUntil_ = start;
    }
    settledFrom_ = start;
    settled_.erase(settled_.begin(), settled_.lower_bound(start));
    if (end > settledUntil_) {
        addAsSuccesses(database_.query(countByHour("created_at >= $1 AND created_at < $2"), {settledUntil_, end}), 1,
                       settled_);
        settledUntil_ = end;
    }
    return settled_;
}

}  // namespace marktbote::db
