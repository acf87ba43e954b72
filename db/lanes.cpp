#include "db/lanes.h"

#include <fmt/core.h>

#include "base/text.h"
#include "db/locks.h"
#include "db/message_rows.h"

namespace marktbote::db {
namespace {

constexpr const char* wakeWhatIsDue = R"(
    UPDATE queue SET rests = false WHERE message_id = ANY (ARRAY(
        SELECT message_id FROM queue WHERE rests AND due_at <= $1 FOR UPDATE SKIP LOCKED)))";

/// The lanes that have something due, in their turn: for each priority those after the partner served last, and then
/// those up to it. They are found one by one and only as far as needed, each by one step in the index.
constexpr std::string_view lanesInTurn = R"(
    (VALUES (0, ($7::text[])[1]), (0, ''), (1, $7[2]), (1, ''), (2, $7[3]), (2, '')) AS turn (priority, after),
    LATERAL (
        WITH RECURSIVE found (partner) AS (
            SELECT turn.after
            UNION ALL
            SELECT (SELECT partner FROM queue WHERE priority = turn.priority AND partner > found.partner
                    AND NOT rests ORDER BY partner LIMIT 1)
            FROM found WHERE found.partner IS NOT NULL)
        SELECT partner FROM found WHERE partner > turn.after) AS lane)";

/// A lane of schedules has nothing to give but its very first.
constexpr std::string_view oldestIfThereIsRoom = R"(
    SELECT message_id FROM queue AS candidate
    WHERE priority = turn.priority AND partner = lane.partner AND NOT rests AND expires_at > $1
      AND (lease IS NULL OR lease_until < now())
      AND NOT ($5 AND failures > 0 AND priority = $6)
      AND position <= (SELECT coalesce(min(position), 9223372036854775807) FROM queue
                       WHERE keeps_order AND priority = turn.priority AND partner = lane.partner)
      AND (SELECT count(*) FROM queue WHERE lease IS NOT NULL AND lease_until >= now()
           AND priority = turn.priority AND partner = lane.partner) < $4
    ORDER BY position LIMIT 1 FOR UPDATE SKIP LOCKED)";

constexpr std::string_view claimAndLookAhead = R"(
    WITH claimed AS (
        UPDATE queue SET lease = $2, lease_until = now() + $3
        WHERE message_id = (SELECT message_id FROM {}, LATERAL ({}) AS oldest LIMIT 1)
        RETURNING message_id, failures, priority)
    SELECT {}, failures, sealed_with, send_note <> '' AS has_note, array_to_string(bounced, ' ') AS bounced,
           EXISTS (SELECT FROM queue WHERE NOT rests AND (lease IS NULL OR lease_until < now())
                   AND message_id IS DISTINCT FROM claimed.message_id) AS more_is_due,
           (SELECT count(*) + 1 FROM queue WHERE lease IS NOT NULL AND lease_until >= now()
            AND priority = claimed.priority AND partner = receiver) < $4
           OR EXISTS (SELECT FROM queue WHERE (priority, partner) > (claimed.priority, receiver) AND NOT rests)
           OR EXISTS (SELECT FROM queue WHERE (priority, partner) < (claimed.priority, receiver) AND NOT rests)
           AS may_have_room,
           epoch_ms(least((SELECT min(due_at) FROM queue WHERE rests AND due_at > $1),
                          (SELECT min(expires_at) FROM queue WHERE expires_at > $1))) AS next_change
    FROM (SELECT) AS always LEFT JOIN claimed ON true LEFT JOIN messages ON id = message_id)";

}  // namespace

Outlook Lanes::claim(const std::string& lease, Time now, bool scarce) {
    static const std::string sql = fmt::format(claimAndLookAhead, lanesInTurn, oldestIfThereIsRoom, messageColumns());
    const Rows rows = database_.queryTogether({
        // A lease that a crash takes back is claimed anew, so it need not wait for the disk. The statement takes far
        // longer to plan than to run. And a bitmap scan would visit the rows of all sends since the last vacuum.
        {"SELECT set_config('synchronous_commit', 'off', true), set_config('enable_bitmapscan', 'off', true), "
         "set_config('enable_sort', 'off', true), set_config('plan_cache_mode', 'force_generic_plan', true)"},
        // One claim at a time among all gateways, or two could each see room for one more send to a partner.
        lockOf(LockKind::Claim),
        {wakeWhatIsDue, {now}},
        {sql,
         {now, lease, leaseTime_, scarce ? 1 : parallelPerPartner_, scarce, priorityOf(Domain::Market), lastServed_}},
    });
    const Row& row = rows.front();
    Outlook outlook{.moreIsDue = row.flag("more_is_due"), .nextChange = row.optionalTime("next_change")};
    if (row.optionalText("id")) {
        const Message message = readMessage(row);
        outlook.isWorthAnother = outlook.moreIsDue && row.flag("may_have_room");
        lastServed_.at(static_cast<std::size_t>(priorityOf(message.domain))) = message.to;
        outlook.claim = SendClaim{message,
                                  lease,
                                  static_cast<unsigned>(row.number("failures")),
                                  row.optionalText("sealed_with").value_or(""),
                                  row.flag("has_note"),
                                  split(row.text("bounced"), ' ')};
    }
    return outlook;
}

}  // namespace marktbote::db
