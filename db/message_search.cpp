#include "db/message_search.h"

#include <fmt/core.h>

#include "base/letter_case.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "db/business_key_store.h"
#include "db/identity_limit.h"
#include "db/message_rows.h"
#include "db/text_index.h"

namespace marktbote::db {
namespace {

constexpr int stretchLength = 10'000;
constexpr std::string_view identityOfMessage = "CASE direction WHEN 'in' THEN receiver ELSE sender END";

/// What follows WHERE, with its parameters.
struct Conditions {
    /// Does nothing without a value. "{0}" stands for it.
    template <typename Value>
    void require(const std::optional<Value>& value, std::string_view condition) {
        if (value) {
            parameters.emplace_back(*value);
            sql += " AND " + fmt::format(fmt::runtime(condition), fmt::format("${}", parameters.size()));
        }
    }

    std::string sql = "true";
    Parameters parameters;
};

/// Newest first. Within a period that is by the time of creation, so that its index finds where to begin.
struct Order {
    std::string_view sql;
    std::string_view after;
    std::string_view downTo;
};

constexpr Order byPosition{"position DESC", "position < {0}", "position >= {0}"};
constexpr Order byCreation{"created_at DESC, position DESC",
                           "(created_at, position) < ((SELECT created_at FROM messages WHERE position = {0}), {0})",
                           "(created_at, position) >= ((SELECT created_at FROM messages WHERE position = {0}), {0})"};

const Order& orderFor(const MessageFilter& filter) {
    return filter.since || filter.until ? byCreation : byPosition;
}

/// Searches are planned anew, since which index is best depends on the values: one partner has ten messages, and
/// another a million.
MessagePage readPage(Database& database, Conditions conditions, std::string_view order, unsigned limit) {
    // One more than is shown tells whether there is a next page.
    conditions.parameters.emplace_back(limit + 1);
    const std::string sql = fmt::format("{} WHERE {} ORDER BY {} LIMIT ${}", selectMessages(), conditions.sql, order,
                                        conditions.parameters.size());
    MessagePage page;
    std::ranges::transform(database.queryPlannedAnew(sql, conditions.parameters), std::back_inserter(page.messages),
                           readMessage);
    if (page.messages.size() > limit) {
        page.messages.pop_back();
        page.next = page.messages.back().position;
    }
    return page;
}

/// The condition for messages that have all of this text as a name or ID. Nothing if there is no such message `among`
/// these.
std::optional<std::string> findWholeName(Database& database, const std::string& text, const Conditions& among) {
    constexpr std::string_view chosenBySender = "(filename = {0} OR source_name = {0} OR transport_id = {0})";
    const std::string madeByUs = fmt::format("(sha256 = lower({{0}}) AND sha256 <> ''){}",
                                             isUuid(toLower(text)) ? " OR id = {0}::text::uuid" : "");
    // Anybody can leave a rejected message that is named MSCONS, which must not hide the others of that type.
    Conditions probe = among;
    probe.require(std::optional(text), fmt::format("({} AND state <> 'rejected' OR {})", chosenBySender, madeByUs));
    // Without a LIMIT, which would tempt the planner to read the ledger until it meets one.
    const Rows rows = database.queryPlannedAnew(
        fmt::format("WITH found AS MATERIALIZED (SELECT FROM messages WHERE {}) SELECT FROM found LIMIT 1", probe.sql),
        probe.parameters);
    return rows.empty() ? std::nullopt : std::optional(fmt::format("({} OR {})", chosenBySender, madeByUs));
}

/// Other programs show one in capitals, and with colons or blanks.
std::optional<std::string> plainFingerprint(const std::optional<std::string>& shown) {
    return shown ? std::optional(toLower(replaceAll(replaceAll(*shown, ":", ""), " ", ""))) : std::nullopt;
}

Conditions indexedFilters(const MessageFilter& filter) {
    Conditions indexed;
    indexed.require(filter.state, "state = {0}");
    indexed.require(filter.partner, R"(partner COLLATE "C" = {0})");
    indexed.require(filter.filename, "filename = {0}");
    indexed.require(filter.reference, "reference = {0}");
    indexed.require(filter.sourceName, "source_name = {0}");
    indexed.require(filter.backend == "" ? std::nullopt : filter.backend, "backend = {0}");
    if (filter.backend == "") {
        indexed.sql += " AND backend IS NULL";
    }
    indexed.require(filter.identity, fmt::format("{} = {{0}}", identityOfMessage));
    // Here, so that a stretch counts the caller's own messages alone. Its end would tell how many others there are.
    indexed.require(filter.identities,
                    fmt::format("{} = ANY({{0}}) AND ({} <> '') IS TRUE", identityOfMessage, ownerOfMessage));
    indexed.require(filter.type, "upper(type) = upper({0})");
    // CASE keeps the planner from counting the same condition twice, and so sorting all of a busy signer's messages.
    indexed.require(plainFingerprint(filter.signer),
                    "signer <> '' AND left(signer, 16) = left({0}, 16) AND CASE signer WHEN {0} THEN true END");
    indexed.require(filter.key ? std::optional(digestOfKey(*filter.key)) : std::nullopt,
                    "position IN (SELECT position FROM message_keys WHERE digest = {0})");
    indexed.require(filter.acknowledgement, "ack_status = {0}");
    indexed.require(filter.reprocessable ? std::optional(State::Rejected) : std::nullopt, "state = {0}");
    indexed.require(filter.since, "created_at >= {0}");
    indexed.require(filter.until, "created_at < {0}");
    return indexed;
}

Conditions withUnindexedFilters(Conditions conditions, const MessageFilter& filter) {
    conditions.require(filter.direction, "direction = {0}");
    conditions.require(filter.channel, "channel = {0}");
    conditions.require(filter.domain, "domain = {0}");
    conditions.require(filter.reprocessable, "reprocessable = {0}");
    return conditions;
}

/// The position at which a stretch ends. Nothing if fewer messages than that are left.
std::optional<std::int64_t> findEndOfStretch(Database& database, const Conditions& indexed, const Order& order) {
    const Rows rows =
        database.queryPlannedAnew(fmt::format("SELECT position FROM messages WHERE {} ORDER BY {} OFFSET {} LIMIT 1",
                                              indexed.sql, order.sql, stretchLength - 1),
                                  indexed.parameters);
    return rows.empty() ? std::nullopt : std::optional(rows.front().number("position"));
}

/// What lower() does beyond ASCII depends on the database's locale, so there it is given nothing else to do.
void requireText(Conditions& conditions, const std::string& text) {
    const std::string haystack = fmt::format(R"(lower({} COLLATE "C"))", searchedText);
    const std::string folded = foldCase(text);
    const auto characters = spellingsOf(folded);
    if (characters.size() == folded.size()) {
        // Not LIKE, in which the underscores of a market file name would be wildcards.
        conditions.require(std::optional(folded), "strpos(" + haystack + ", {0}) > 0");
        return;
    }
    std::string pattern;
    for (const std::vector<std::string>& spellings : characters) {
        const bool needsEscape = spellings.size() == 1 && !isAlphanumeric(spellings.front().front());
        pattern += needsEscape ? "\\" + spellings.front() : "(?:" + join(spellings, "|") + ")";
    }
    conditions.require(std::optional(pattern), haystack + " ~ {0}");
}

/// Tries conditions on ranges of positions, a few thousand positions in a statement.
class RangeSearch {
public:
    RangeSearch(Database& database, Conditions conditions) : database_(database), conditions_(std::move(conditions)) {}

    /// Ranges come from the newest down. Returns the part of this one that the next statement has no room for.
    PositionRange add(PositionRange range) {
        const std::int64_t first = std::max(range.first, range.end - room_);
        firsts_.push_back(first);
        ends_.push_back(range.end);
        room_ -= range.end - first;
        return {range.first, first};
    }

    bool isFull() const { return room_ == 0; }

    void run() {
        Parameters parameters = conditions_.parameters;
        parameters.insert(parameters.end(), {firsts_, ends_});
        // IS TRUE leaves the planner no index but that of the positions.
        const std::string sql = fmt::format(R"(
            SELECT position FROM unnest(${}::bigint[], ${}::bigint[]) AS range (first, past), LATERAL (
                SELECT position FROM messages WHERE position >= first AND position < past AND ({}) IS TRUE OFFSET 0) AS found)",
                                            parameters.size() - 1, parameters.size(), conditions_.sql);
        for (const Row& row : database_.queryPlannedAnew(sql, parameters)) {
            found_.push_back(row.number("position"));
        }
        firsts_.clear();
        ends_.clear();
        room_ = positionsOfAStatement;
    }

    const std::vector<std::int64_t>& found() const { return found_; }

private:
    static constexpr std::int64_t positionsOfAStatement = 4096;

    Database& database_;
    Conditions conditions_;
    std::vector<std::int64_t> firsts_;
    std::vector<std::int64_t> ends_;
    std::int64_t room_ = positionsOfAStatement;
    std::vector<std::int64_t> found_;
};

/// Goes down to the oldest message, unless the page is full before, or the text is frequent where the other filters
/// are not met.
MessagePage searchByTextIndex(Database& database, const Conditions& all, const MessageFilter& filter,
                              const PageRequest& request) {
    // A limited caller's search is never cut short, since the place of the cut would tell of other identities' names.
    const Deadline end = filter.identities ? Deadline::max() : deadlineIn(std::chrono::seconds(2));
    RangeSearch search(database, all);
    std::optional<std::int64_t> cut;
    const auto visit = [&](PositionRange rest) {
        while (rest.first < rest.end && !cut) {
            rest = search.add(rest);
            if (search.isFull()) {
                search.run();
                cut = search.found().size() > request.limit || hasPassed(end) ? std::optional(rest.end) : std::nullopt;
            }
        }
        return !cut;
    };
    findTextCandidates(database, {foldCase(filter.search.value()), request.after, filter.since, filter.until}, visit);
    search.run();
    Conditions found;
    found.require(std::optional(search.found()), "position = ANY({0})");
    MessagePage page = readPage(database, found, byPosition.sql, request.limit);
    page.next = page.next ? page.next : cut;
    return page;
}

MessagePage searchForText(Database& database, const MessageFilter& filter, const PageRequest& request) {
    const Conditions indexed = indexedFilters(filter);
    Conditions all = withUnindexedFilters(indexed, filter);
    requireText(all, filter.search.value());
    const bool hasIndexedFilter = indexed.sql != Conditions().sql;
    if (!hasIndexedFilter || findEndOfStretch(database, indexed, orderFor(filter))) {
        return searchByTextIndex(database, all, filter, request);
    }
    // The other filters leave few. The sum keeps the planner from walking through the whole ledger in its order.
    all.require(request.after, byPosition.after);
    return readPage(database, all, "position + 0 DESC", request.limit);
}

}  // namespace

MessagePage searchMessages(Database& database, const MessageFilter& filter, const PageRequest& request) {
    Conditions indexed = indexedFilters(filter);
    if (filter.search) {
        const auto wholeName = findWholeName(database, *filter.search, withUnindexedFilters(indexed, filter));
        if (!wholeName) {
            return searchForText(database, filter, request);
        }
        indexed.require(filter.search, *wholeName);
    }
    const Order& order = orderFor(filter);
    indexed.require(request.after, order.after);
    Conditions all = withUnindexedFilters(indexed, filter);
    const auto end = all.sql == indexed.sql ? std::nullopt : findEndOfStretch(database, indexed, order);
    all.require(end, order.downTo);
    MessagePage page = readPage(database, all, order.sql, request.limit);
    page.next = page.next ? page.next : end;
    return page;
}

MessagePage listInbox(Database& database, const MessageFilter& filter, const PageRequest& request) {
    Conditions conditions = withUnindexedFilters(indexedFilters(filter), filter);
    // Without those on their way to a folder or a webhook, or the company would get them twice. IS TRUE rules out the
    // index by backend, which leads through all that it has ever collected.
    conditions.sql = fmt::format("state = 'received' AND handover = 'api' AND ({}) IS TRUE", conditions.sql);
    conditions.require(request.after, "position > {0}");
    return readPage(database, conditions, "position", request.limit);
}

Statement conditionsOf(Database& database, const MessageFilter& filter) {
    Conditions all = withUnindexedFilters(indexedFilters(filter), filter);
    if (filter.search) {
        const auto wholeName = findWholeName(database, *filter.search, all);
        wholeName ? all.require(filter.search, *wholeName) : requireText(all, *filter.search);
    }
    return {all.sql, all.parameters};
}

}  // namespace marktbote::db
