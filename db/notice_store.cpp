#include "db/notice_store.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/digest.h"
#include "db/registry_version.h"
#include "db/stored_phrases.h"
#include "market/term_phrases.h"

namespace marktbote::db {
namespace {

/// They are named one by one, since a prepared "SELECT *" fails once a later release has added a column.
constexpr std::string_view columns = R"(
    id, kind, state, topic, identity, partner, subject, body, message_id, channel, address, certificate, failures,
    problem, array_to_string(domains, ',') AS domain_list, array_to_string(told, E'\n') AS told_list,
    array_to_string(refused, E'\n') AS refused_list, epoch_ms(created_at) AS created, epoch_ms(sent_at) AS sent,
    epoch_ms(closed_at) AS closed,
    (SELECT subject_form FROM notice_forms WHERE notice_id = id) AS subject_form,
    (SELECT body_form FROM notice_forms WHERE notice_id = id) AS body_form,
    (SELECT problem_form FROM notice_forms WHERE notice_id = id) AS problem_form)";

/// Closes notices. One that has not been tried yet still goes out: the files that it is about were refused all the
/// same.
constexpr std::string_view closing = R"(
    UPDATE notices AS notice SET closed_at = $1, state = CASE
        WHEN state = 'awaiting-approval' OR (state = 'queued' AND failures > 0 AND sent_at IS NULL) THEN 'withdrawn'
        ELSE state END
    WHERE closed_at IS NULL)";

/// Whether a file in `breached.domain` has passed the way of `notice` since. Rejections are reviewed some time after
/// they come, and a file cannot mend what has not been looked at.
constexpr std::string_view hasPassedInDomain = R"(EXISTS (
    SELECT FROM messages AS good
    WHERE good.partner COLLATE "C" = notice.partner AND good.channel = notice.channel
      AND good.domain = breached.domain
      AND good.position >= coalesce((SELECT position FROM messages WHERE id = notice.message_id), 0)
      AND NOT good.emergency
      AND CASE notice.address
          WHEN '' THEN good.state IN ('received', 'collected') AND good.receiver = notice.identity
              AND NOT EXISTS (
                  SELECT FROM messages AS earlier WHERE earlier.state = 'rejected' AND earlier.reviewed_under IS NULL
                  AND earlier.partner = good.partner AND earlier.position < good.position)
          ELSE good.sent_to = notice.address AND good.delivered_at >= notice.created_at END))";

std::vector<std::string> domainNamesOf(const Notice& notice) {
    std::vector<std::string> names;
    std::ranges::transform(notice.domains, std::back_inserter(names),
                           [](Domain each) { return std::string(nameOf(each)); });
    return names;
}

std::vector<std::string> listIn(const Row& row, std::string_view column, char separator) {
    return row.text(column).empty() ? std::vector<std::string>{} : split(row.text(column), separator);
}

Notice readNotice(const Row& row) {
    Notice notice{.id = row.text("id"),
                  .kind = row.choice<NoticeKind>("kind"),
                  .state = row.choice<NoticeState>("state"),
                  .topic = row.text("topic"),
                  .identity = row.text("identity"),
                  .partner = row.text("partner"),
                  .subject = readPhrase(row, "subject"),
                  .text = readPhrase(row, "body"),
                  .messageId = row.optionalText("message_id"),
                  .channel = row.optionalChoice<Channel>("channel"),
                  .address = row.text("address"),
                  .certificate = row.text("certificate"),
                  .createdAt = row.time("created"),
                  .sentAt = row.optionalTime("sent"),
                  .closedAt = row.optionalTime("closed"),
                  .told = listIn(row, "told_list", '\n'),
                  .refused = listIn(row, "refused_list", '\n'),
                  .failures = static_cast<unsigned>(row.number("failures")),
                  .problem = readPhrase(row, "problem")};
    for (const std::string& domain : listIn(row, "domain_list", ',')) {
        notice.domains.push_back(requireName<Domain>(domain, "notices.domains"));
    }
    return notice;
}

/// The registry knows who was told of a certificate, so writing an announcement that has gone out is a change to it. A
/// new notice counts as gone out if an operator has passed the certificate on by hand.
template <typename Work>
void writeNotice(Database& database, const Notice& notice, const Work& work) {
    if (!notice.certificate.empty() && notice.sentAt) {
        changeRegistry(database, work);
    } else {
        database.transact(work);
    }
}

/// Throws NotFound, or Conflict unless the notice is in one of these states, and in the expected one.
void lockNoticeIn(Session& transaction, const std::string& id, const std::set<NoticeState>& states,
                  std::optional<NoticeState> expected) {
    const Rows rows =
        isUuid(id) ? transaction.query("SELECT state FROM notices WHERE id = $1 FOR UPDATE", {id}) : Rows{};
    if (rows.empty()) {
        throw NotFound(say("ledger.no-notice", {{"id", inQuotes(id)}}));
    }
    const auto state = rows.front().choice<NoticeState>("state");
    if (expected && state != *expected) {
        throw Conflict(
            say("ledger.notice-not-as-expected", {{"state", sayTerm(state)}, {"expected", sayTerm(*expected)}}));
    }
    if (!states.contains(state)) {
        throw Conflict(say("ledger.notice-settled", {{"state", sayTerm(state)}}));
    }
}

bool repeatsAlertOfToday(Session& session, const Notice& notice) {
    constexpr const char* selection = R"(
        SELECT FROM notices WHERE kind = 'alert' AND body = $1 AND subject = $2 AND (state IN ('queued', 'sent')) IS TRUE
        AND created_at > $3::timestamptz - interval '24 hours' LIMIT 1)";
    return notice.kind == NoticeKind::Alert &&
           !session.query(selection, {notice.text.text(), notice.subject.text(), notice.createdAt}).empty();
}

std::vector<Notice> readNotices(const Rows& rows) {
    std::vector<Notice> notices;
    std::ranges::transform(rows, std::back_inserter(notices), readNotice);
    return notices;
}

}  // namespace

bool addNotice(Session& transaction, const Notice& notice) {
    constexpr int maxBreachesPerDay = 3;
    constexpr const char* insertion = R"(
        WITH added AS (
            INSERT INTO notices (id, kind, state, topic, identity, partner, domains, subject, body, message_id, channel,
                                 address, certificate, created_at, due_at, sent_at, problem)
            SELECT $1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $14, $15, $19
            WHERE $10::uuid IS NULL OR $16 > (
                SELECT count(*) FROM notices
                WHERE partner = $6 AND kind = $2 AND identity = $5 AND created_at > $14::timestamptz - interval '24 hours')
            ON CONFLICT DO NOTHING RETURNING id)
        INSERT INTO notice_forms (notice_id, subject_form, body_form, problem_form)
        SELECT id, $17, $18, $20 FROM added RETURNING 1)";
    const PhraseColumns subject = columnsOf(notice.subject);
    const PhraseColumns body = columnsOf(notice.text);
    const bool isRepeat = repeatsAlertOfToday(transaction, notice);
    const PhraseColumns problem = columnsOf(isRepeat ? say("ledger.alert-repeated") : Phrase());
    const Rows added = transaction.query(insertion, {notice.id,
                                                     notice.kind,
                                                     isRepeat ? NoticeState::Withdrawn : notice.state,
                                                     notice.topic,
                                                     notice.identity,
                                                     notice.partner,
                                                     domainNamesOf(notice),
                                                     subject.english,
                                                     body.english,
                                                     notice.messageId,
                                                     notice.channel,
                                                     notice.address,
                                                     notice.certificate,
                                                     notice.createdAt,
                                                     notice.sentAt,
                                                     maxBreachesPerDay,
                                                     subject.form,
                                                     body.form,
                                                     problem.english,
                                                     problem.form});
    return !added.empty();
}

bool NoticeStore::add(const Notice& notice, const std::optional<Notice>& alert) {
    bool isNew = false;
    writeNotice(database_, notice, [&](Session& transaction) {
        isNew = addNotice(transaction, notice);
        if (isNew && alert) {
            addNotice(transaction, *alert);
        }
    });
    return isNew;
}

std::set<std::string> NoticeStore::addAlerts(const std::vector<Notice>& alerts) {
    return database_.transact([&](Session& transaction) {
        std::set<std::string> topics;
        for (const Notice& alert : alerts) {
            if (addNotice(transaction, alert)) {
                topics.insert(alert.topic);
            }
        }
        return topics;
    });
}

std::set<std::string> NoticeStore::openAlertTopics(const std::string& start) {
    std::set<std::string> topics;
    for (const Row& row : database_.query(
             "SELECT topic FROM notices WHERE closed_at IS NULL AND partner = '' AND starts_with(topic, $1)",
             {start})) {
        topics.insert(row.text("topic"));
    }
    return topics;
}

std::optional<Notice> NoticeStore::repeat(const Notice& notice) {
    constexpr std::string_view update = R"(
        UPDATE notices SET repeated_at = $4, domains = ARRAY(SELECT DISTINCT unnest(domains || $5::text[]) ORDER BY 1)
        WHERE closed_at IS NULL AND partner = $1 AND kind = $2 AND topic = $3)";
    const Rows rows =
        database_.query(fmt::format("{} RETURNING {}", update, columns),
                        {notice.partner, notice.kind, notice.topic, notice.createdAt, domainNamesOf(notice)});
    return rows.empty() ? std::nullopt : std::optional(readNotice(rows.front()));
}

void NoticeStore::sendAgain(const std::string& id, Time now) {
    database_.query("UPDATE notices SET state = 'queued', due_at = $2 WHERE id = $1 AND state IN ('sent', 'failed')",
                    {id, now});
}

void NoticeStore::close(const Notice& notice, Time now) {
    database_.query(fmt::format("{} AND partner = $2 AND kind = $3 AND topic = $4", closing),
                    {now, notice.partner, notice.kind, notice.topic});
}

void NoticeStore::closeUnsent(const Notice& notice, bool evenIfWaiting, Time now) {
    database_.query(fmt::format("{} AND partner = $2 AND kind = $3 AND topic = $4 AND sent_at IS NULL "
                                "AND ($5 OR state IN ('failed', 'dismissed'))",
                                closing),
                    {now, notice.partner, notice.kind, notice.topic, evenIfWaiting});
}

std::string NoticeStore::ownerOf(const std::string& id) {
    const Rows rows = database_.query("SELECT " + ownerOfNotice() + " AS owner FROM notices WHERE id = $1", {id});
    return rows.empty() ? "" : rows.front().text("owner");
}

std::vector<Notice> NoticeStore::openBreaches(const IdentityLimit& identities) {
    const Rows rows = database_.query(
        fmt::format(
            "SELECT {} FROM notices WHERE closed_at IS NULL AND message_id IS NOT NULL AND {} ORDER BY position",
            columns, withinLimit("$1", ownerOfNotice())),
        {identities});
    return readNotices(rows);
}

void NoticeStore::closeMended(const std::optional<std::string>& partner, Time now) {
    constexpr std::string_view update = R"({}
        AND message_id IS NOT NULL AND partner = coalesce($2, partner)
        AND (SELECT count(*) FROM unnest(notice.domains) AS breached (domain) WHERE {}) >= CASE
            WHEN coalesce(repeated_at, created_at) < $1::timestamptz - interval '7 days' THEN 1
            ELSE greatest(1, cardinality(domains)) END)";
    database_.query(fmt::format(update, closing, hasPassedInDomain), {now, partner});
}

void NoticeStore::closeOtherAddresses(const std::string& partner, const std::vector<std::string>& addresses, Time now) {
    database_.query(fmt::format("{} AND partner = $2 AND address <> '' AND address <> ALL($3)", closing),
                    {now, partner, addresses});
}

void NoticeStore::closeAlerts(const std::string& start, const std::vector<std::string>& holding, Time now) {
    database_.query(fmt::format("{} AND partner = '' AND starts_with(topic, $2) AND topic <> ALL($3)", closing),
                    {now, start, holding});
}

Notice NoticeStore::get(const std::string& id) {
    const Rows rows =
        isUuid(id) ? database_.query(fmt::format("SELECT {} FROM notices WHERE id = $1", columns), {id}) : Rows{};
    if (rows.empty()) {
        throw NotFound(say("ledger.no-notice", {{"id", inQuotes(id)}}));
    }
    return readNotice(rows.front());
}

std::vector<Notice> NoticeStore::list(const NoticeFilter& filter) {
    const Rows rows = database_.query(
        fmt::format("SELECT {0} FROM notices WHERE state = coalesce($1, state) AND kind = coalesce($2, kind) "
                    "AND partner = coalesce($3, partner) AND {1} "
                    "AND ($4::uuid IS NULL OR position < (SELECT position FROM notices WHERE id = $4 AND {1})) "
                    "ORDER BY position DESC LIMIT $5",
                    columns, withinLimit("$6", ownerOfNotice())),
        {filter.state, filter.kind, filter.partner, filter.after, filter.limit, filter.identities});
    return readNotices(rows);
}

Notice NoticeStore::approve(const std::string& id, Time now, std::optional<NoticeState> expected) {
    database_.transact([&](Session& transaction) {
        using enum NoticeState;
        lockNoticeIn(transaction, id, {AwaitingApproval, Queued, Failed, Dismissed}, expected);
        transaction.query(
            "UPDATE notices SET state = 'queued', due_at = $2, refused = '{}', failures = 0 WHERE id = $1", {id, now});
    });
    return get(id);
}

Notice NoticeStore::dismiss(const std::string& id, std::optional<NoticeState> expected) {
    database_.transact([&](Session& transaction) {
        using enum NoticeState;
        lockNoticeIn(transaction, id, {AwaitingApproval, Queued, Dismissed}, expected);
        transaction.query("UPDATE notices SET state = 'dismissed' WHERE id = $1", {id});
    });
    return get(id);
}

std::optional<Notice> NoticeStore::nextDue(Time now) {
    const Rows rows =
        database_.query(fmt::format("SELECT {} FROM notices WHERE state = 'queued' AND due_at <= $1 ORDER BY failures, "
                                    "kind IN ('new-certificate', 'new-address'), position LIMIT 1",
                                    columns),
                        {now});
    return rows.empty() ? std::nullopt : std::optional(readNotice(rows.front()));
}

std::vector<Notice> NoticeStore::alertsLike(const Notice& alert) {
    return readNotices(database_.query(
        fmt::format("SELECT {} FROM notices WHERE state = 'queued' AND kind = 'alert' AND id <> $1 AND subject = $2 "
                    "AND told = $3 AND refused = $4 ORDER BY position LIMIT 10000",
                    columns),
        {alert.id, alert.subject.text(), alert.told, alert.refused}));
}

void NoticeStore::recordTry(const Notice& notice, Time nextTry, const std::vector<Notice>& alongside,
                            const std::optional<Notice>& alertOfTrouble) {
    std::vector<std::string> ids{notice.id};
    std::ranges::transform(alongside, std::back_inserter(ids), &Notice::id);
    // It may have been dismissed meanwhile, which stops further tries but cannot call back a mail.
    constexpr const char* update = R"(
        WITH tried AS (
            UPDATE notices SET state = CASE WHEN state = 'queued' OR $2 = 'sent' THEN $2 ELSE state END,
                               sent_at = $3, told = $4, refused = $5, failures = $6, problem = $7, due_at = $8
            WHERE id = ANY($1) RETURNING id)
        INSERT INTO notice_forms (notice_id, problem_form) SELECT id, $9 FROM tried
        ON CONFLICT (notice_id) DO UPDATE SET problem_form = excluded.problem_form)";
    const PhraseColumns problem = columnsOf(notice.problem);
    writeNotice(database_, notice, [&](Session& transaction) {
        transaction.query(update, {ids, notice.state, notice.sentAt, notice.told, notice.refused, notice.failures,
                                   problem.english, nextTry, problem.form});
        if (alertOfTrouble) {
            addNotice(transaction, *alertOfTrouble);
        }
    });
}

void NoticeStore::bringForward(Time now) {
    database_.query("UPDATE notices SET due_at = $1 WHERE state = 'queued' AND due_at > $1", {now});
}

std::string NoticeStore::attachmentOf(const Notice& notice) {
    return database_
        .query("SELECT der FROM certificates WHERE side = 'identity' AND mp_id = $1 AND sha256 = $2",
               {notice.identity, notice.certificate})
        .front()
        .text("der");
}

std::map<std::string, std::vector<Domain>> NoticeStore::partnersWithTraffic(const std::string& identity, Time since) {
    std::map<std::string, std::vector<Domain>> partners;
    for (const Row& row :
         database_.query("SELECT DISTINCT partner, domain FROM messages WHERE CASE direction WHEN 'in' THEN receiver "
                         "ELSE sender END = $1 "
                         "AND created_at >= $2 AND state NOT IN ('rejected', 'cancelled') AND domain IS NOT NULL",
                         {identity, since})) {
        partners[row.text("partner")].push_back(row.choice<Domain>("domain"));
    }
    return partners;
}

}  // namespace marktbote::db
