#include "db/lanes.h"

#include <fmt/core.h>

#include "base/text.h"
#include "db/locks.h"
#include "db/message_rows.h"

namespace marktbote::db {

Outlook Lanes::claim(const std::string& lease, Time now, bool scarce) {
    static const std::string sql = fmt::format(R"(
        SELECT {}, failed_tries, sealed_with, send_note <> '' AS has_note, array_to_string(bounced, ' ') AS bounced,
               more_is_due, may_have_room, epoch_ms(next_change) AS next_change
        FROM claim_next_send($1, $2, $3, $4, $5, $6, $7), LATERAL (SELECT (message).*) AS claimed)",
                                               messageColumns());
    const auto closedToRetries = scarce ? std::optional(priorityOf(Domain::Market)) : std::nullopt;
    const Rows rows = database_.query(sql, {numberOf(LockKind::Claim), now, lease, leaseTime_,
                                            scarce ? 1 : parallelPerPartner_, closedToRetries, lastServed_});
    const Row& row = rows.front();
    Outlook outlook{.moreIsDue = row.flag("more_is_due"), .nextChange = row.optionalTime("next_change")};
    if (row.optionalText("id")) {
        const Message message = readMessage(row);
        outlook.isWorthAnother = outlook.moreIsDue && row.flag("may_have_room");
        lastServed_.at(static_cast<std::size_t>(priorityOf(message.domain))) = message.to;
        outlook.claim = SendClaim{message,
                                  lease,
                                  static_cast<unsigned>(row.number("failed_tries")),
                                  row.optionalText("sealed_with").value_or(""),
                                  row.flag("has_note"),
                                  split(row.text("bounced"), ' ')};
    }
    return outlook;
}

}  // namespace marktbote::db
