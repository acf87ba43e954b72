#include "db/lanes.h"

#include <fmt/core.h>

#include "base/text.h"
#include "db/locks.h"
#include "db/message_rows.h"

namespace marktbote::db {
namespace {

SendClaim readSendClaim(const Row& row, const std::string& lease) {
    return {.message = readMessage(row),
            .lease = lease,
            .failures = static_cast<unsigned>(row.number("failed_tries")),
            .sealedWith = row.optionalText("sealed_with").value_or(""),
            .hasNote = row.flag("has_note"),
            .bounced = split(row.text("bounced"), ' ')};
}

}  // namespace

Outlook Lanes::claim(const std::string& lease, Time now, bool isShortOfThreads) {
    const Row row = leaseNextMessage(lease, now, isShortOfThreads);
    Outlook outlook{.moreIsDue = row.flag("more_is_due"), .nextChange = row.optionalTime("next_change")};
    if (row.optionalText("id")) {
        outlook.claim = readSendClaim(row, lease);
        outlook.shouldClaimAgain = outlook.moreIsDue && row.flag("may_have_room");
        passTurnOn(outlook.claim->message);
    }
    return outlook;
}

/// The row always says what else is in the queue. The columns of the message are NULL if none was leased.
Row Lanes::leaseNextMessage(const std::string& lease, Time now, bool isShortOfThreads) {
    static const std::string sql = fmt::format(R"(
        SELECT {}, failed_tries, sealed_with, send_note <> '' AS has_note, array_to_string(bounced, ' ') AS bounced,
               more_is_due, may_have_room, epoch_ms(next_change) AS next_change
        FROM claim_next_send($1, $2, $3, $4, $5, $6, $7), LATERAL (SELECT (message).*) AS claimed)",
                                               messageColumns());
    const unsigned roomInLane = isShortOfThreads ? 1 : parallelPerPartner_;
    const auto priorityWithoutRetries = isShortOfThreads ? std::optional(priorityOf(Domain::Market)) : std::nullopt;
    Rows rows = database_.query(sql, {numberOf(LockKind::Claim), now, lease, leaseTime_, roomInLane,
                                      priorityWithoutRetries, lastServedPartners_});
    return std::move(rows.front());
}

/// Makes the next claim in this message's domain start with the partner after its receiver.
void Lanes::passTurnOn(const Message& claimed) {
    lastServedPartners_.at(static_cast<std::size_t>(priorityOf(claimed.domain))) = claimed.to;
}

}  // namespace marktbote::db
