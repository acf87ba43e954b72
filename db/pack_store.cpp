#include "db/pack_store.h"

#include <fmt/core.h>

#include "db/locks.h"
#include "db/stored_phrases.h"

namespace marktbote::db {
namespace {

std::vector<Pack> selectPacks(Session& session, std::string_view rest, const Parameters& parameters = {}) {
    std::vector<Pack> packs;
    std::ranges::transform(session.query(fmt::format("SELECT {} FROM archive_packs {}", packColumns, rest), parameters),
                           std::back_inserter(packs), readPack);
    return packs;
}

std::optional<Pack> updateOnePack(Session& session, std::string_view change, std::string_view which,
                                  const Parameters& parameters) {
    const Rows rows = session.query(fmt::format("UPDATE archive_packs SET {} WHERE number = (SELECT number FROM "
                                                "archive_packs WHERE {} LIMIT 1) RETURNING {}",
                                                change, which, packColumns),
                                    parameters);
    return rows.empty() ? std::nullopt : std::optional(readPack(rows.front()));
}

void insertPack(Session& session, Pack& pack, Time now) {
    // With a time that never comes, it is in the index of those to clean, where `discardUnfinished` looks.
    constexpr const char* insertion = R"(
        INSERT INTO archive_packs (name, state, size, messages, newest, locked_until, replaces, begun_at, clean_at)
        VALUES ($1, 'writing', $2, $3, $4, $5, $6, $7, 'infinity') RETURNING number)";
    const Rows rows = session.query(
        insertion, {pack.name, pack.size, pack.messages, pack.newest, pack.lockedUntil, pack.replaces, now});
    pack.number = rows.front().number("number");
}

void handEntriesOver(Session& transaction, const Pack& former, const Pack& successor,
                     const std::vector<ArchiveEntry>& entries, Time now) {
    static const std::string update = fmt::format(R"(
        UPDATE archive_entries SET pack = $6, start = given.start FROM {}
        WHERE pack = $5 AND message_id = given.id AND archive_entries.sha256 = decode(given.sha256, 'hex'))",
                                                  unnestedEntries);
    Parameters parameters = parametersOf(entries);
    parameters.insert(parameters.end(), {former.number, successor.number});
    markStored(transaction, successor);
    transaction.query(update, parameters);
    scheduleCleaning(transaction, successor, now);
    discardPackIfEmpty(transaction, former, now);
}

Phrase readPhraseOrNull(const Row& row, std::string_view column) {
    return row.optionalText(column) ? readPhrase(row, column) : Phrase();
}

}  // namespace

Pack readPack(const Row& row) {
    return {row.number("number"),
            row.text("name"),
            row.choice<PackState>("state"),
            static_cast<std::uint64_t>(row.number("size")),
            static_cast<std::size_t>(row.number("messages")),
            row.time("newest_at"),
            row.optionalTime("locked"),
            readPhraseOrNull(row, "fault"),
            row.optionalText("replaces") ? std::optional(row.number("replaces")) : std::nullopt};
}

Parameters parametersOf(const std::vector<ArchiveEntry>& entries) {
    std::vector<std::string> ids;
    std::vector<std::int64_t> starts;
    std::vector<std::int64_t> lengths;
    std::vector<std::string> digests;
    for (const ArchiveEntry& entry : entries) {
        ids.push_back(entry.messageId);
        starts.push_back(static_cast<std::int64_t>(entry.start));
        lengths.push_back(static_cast<std::int64_t>(entry.length));
        digests.push_back(entry.sha256);
    }
    return {ids, starts, lengths, digests};
}

void markStored(Session& transaction, const Pack& pack) {
    constexpr const char* update =
        "UPDATE archive_packs SET state = 'stored', replaces = NULL WHERE number = $1 AND state = 'writing' RETURNING "
        "1";
    if (transaction.query(update, {pack.number}).empty()) {
        throw Conflict(say("archive.taken-over"));
    }
}

bool discardPackIfEmpty(Session& transaction, const Pack& pack, Time now) {
    constexpr const char* update = R"(
        UPDATE archive_packs SET state = 'discarded', clean_at = $2, is_missing = false, fault = NULL, fault_form = NULL
        WHERE number = $1 AND NOT EXISTS (SELECT FROM archive_entries WHERE pack = $1) RETURNING 1)";
    return !transaction.query(update, {pack.number, now}).empty();
}

void scheduleCleaning(Session& transaction, const Pack& pack, Time now) {
    transaction.query(
        "UPDATE archive_packs SET clean_at = CASE WHEN (SELECT count(*) FROM archive_entries WHERE pack = $1) < "
        "messages "
        "THEN $2::timestamptz END WHERE number = $1",
        {pack.number, now});
}

void PackStore::begin(Pack& pack, Time now) {
    insertPack(database_, pack, now);
}

std::vector<Pack> PackStore::unfinishedWithLock() {
    return selectPacks(database_, "WHERE clean_at = 'infinity' AND state = 'writing' AND locked_until IS NOT NULL");
}

void PackStore::forgetLock(const Pack& pack) {
    database_.query("UPDATE archive_packs SET locked_until = NULL WHERE number = $1 AND state = 'writing'",
                    {pack.number});
}

void PackStore::discardUnfinished(Time now) {
    database_.query(
        "UPDATE archive_packs SET state = 'discarded', clean_at = $1 WHERE clean_at = 'infinity' AND state = 'writing'",
        {now});
}

void PackStore::forget(const Pack& pack) {
    database_.query("DELETE FROM archive_packs WHERE number = $1 AND state = 'discarded'", {pack.number});
}

std::vector<ArchiveEntry> PackStore::entriesOf(const Pack& pack) {
    static const std::string selection =
        fmt::format("SELECT {} FROM archive_entries WHERE pack = $1 ORDER BY start", entryColumns);
    std::vector<ArchiveEntry> entries;
    std::ranges::transform(database_.query(selection, {pack.number}), std::back_inserter(entries), readArchiveEntry);
    return entries;
}

void PackStore::moveEntries(const Pack& former, const Pack& successor, const std::vector<ArchiveEntry>& entries,
                            Time now) {
    database_.transact([&](Session& transaction) {
        lock(transaction, LockKind::Index);
        handEntriesOver(transaction, former, successor, entries, now);
    });
}

bool PackStore::adopt(const Pack& former, Pack successor, const std::vector<ArchiveEntry>& entries, Time now) {
    const std::vector<ArchiveEntry> known = entriesOf(former);
    if (std::ranges::find_first_of(entries, known, {}, &ArchiveEntry::sha256, &ArchiveEntry::sha256) == entries.end()) {
        return false;
    }
    // In one transaction, since a pack that is left as being written would be deleted.
    database_.transact([&](Session& transaction) {
        lock(transaction, LockKind::Index);
        insertPack(transaction, successor, now);
        handEntriesOver(transaction, former, successor, entries, now);
    });
    return true;
}

std::optional<Pack> PackStore::takeOneToClean(Time now, Time nextTry) {
    return updateOnePack(database_, "clean_at = $2",
                         "clean_at <= $1 AND (locked_until > $1) IS NOT TRUE ORDER BY clean_at", {now, nextTry});
}

std::optional<Pack> PackStore::takeOneMissing() {
    return updateOnePack(database_, "is_missing = false", "fault IS NOT NULL AND is_missing", {});
}

std::vector<Pack> PackStore::storedAfter(std::int64_t number, unsigned limit) {
    return selectPacks(database_, "WHERE state = 'stored' AND number > $1 ORDER BY number LIMIT $2", {number, limit});
}

std::vector<Pack> PackStore::drawSample(unsigned count) {
    std::vector<Pack> packs =
        selectPacks(database_, "WHERE state = 'stored' AND fault IS NULL ORDER BY random() LIMIT $1", {count});
    std::ranges::move(
        selectPacks(database_, "WHERE state = 'stored' AND fault IS NOT NULL ORDER BY random() LIMIT $1", {count}),
        std::back_inserter(packs));
    return packs;
}

std::optional<Pack> PackStore::findStored(std::int64_t number) {
    const std::vector<Pack> packs = selectPacks(database_, "WHERE state = 'stored' AND number = $1", {number});
    return packs.empty() ? std::nullopt : std::optional(packs.front());
}

std::vector<std::string> PackStore::unknownAmong(const std::vector<std::string>& names) {
    constexpr const char* selection = R"(
        SELECT given FROM unnest($1::text[]) AS given
        WHERE (SELECT number FROM archive_packs WHERE name = given) IS NULL)";
    std::vector<std::string> unknown;
    for (const Row& row : database_.query(selection, {names})) {
        unknown.push_back(row.text("given"));
    }
    return unknown;
}

void PackStore::noteFault(std::int64_t number, const Phrase& fault, bool isMissing) {
    const PhraseColumns stored = columnsOf(fault);
    database_.query(
        "UPDATE archive_packs SET fault = nullif($2, ''), fault_form = $3, is_missing = $4 WHERE number = $1",
        {number, stored.english, stored.form, isMissing});
}

void PackStore::noteRun(const Phrase& problem, Time now) {
    const PhraseColumns stored = columnsOf(problem);
    database_.query(
        "UPDATE archive_state SET problem = nullif($2, ''), problem_form = $3, ran_at = CASE WHEN $2 = '' THEN $1 ELSE "
        "ran_at END, "
        "failing_since = CASE WHEN $2 <> '' THEN coalesce(failing_since, $1) END",
        {now, stored.english, stored.form});
}

void PackStore::noteSample(Time now) {
    database_.query("UPDATE archive_state SET sampled_at = $1", {now});
}

void PackStore::noteMarker(const std::string& url) {
    database_.query("UPDATE archive_state SET marked_url = $1", {url});
}

ArchiveHealth PackStore::health() {
    constexpr const char* selection = R"(
        SELECT epoch_ms(ran_at) AS ran, epoch_ms(sampled_at) AS sampled, epoch_ms(failing_since) AS failing, problem,
               problem_form, (SELECT count(*) FROM archive_packs WHERE clean_at < 'infinity') AS to_clean,
               EXISTS (SELECT FROM archive_packs WHERE state = 'stored') AS has_packs,
               coalesce(marked_url, '') AS marked_url, left_locked, left_locked_at
        FROM archive_state, LATERAL (
            SELECT count(*) AS left_locked, epoch_ms(max(begun_at)) AS left_locked_at FROM archive_packs
            WHERE clean_at IS NOT NULL AND state <> 'stored' AND locked_until IS NOT NULL
              AND begun_at > coalesce(ran_at, '-infinity')) AS unfinished)";
    const Row row = database_.query(selection).front();
    return {row.optionalTime("ran"),
            row.optionalTime("sampled"),
            row.optionalTime("failing"),
            readPhraseOrNull(row, "problem"),
            selectPacks(database_, "WHERE fault IS NOT NULL ORDER BY number LIMIT 100"),
            row.number("to_clean"),
            row.flag("has_packs"),
            row.text("marked_url"),
            row.number("left_locked"),
            row.optionalTime("left_locked_at")};
}

ArchiveTotals PackStore::totals() {
    constexpr const char* selection = R"(
        SELECT count(*) AS packs, coalesce(sum(messages), 0) AS messages, coalesce(sum(size), 0) AS bytes
        FROM archive_packs WHERE state = 'stored')";
    const Row row = database_.query(selection).front();
    return {row.number("packs"), row.number("messages"), row.number("bytes")};
}

}  // namespace marktbote::db
