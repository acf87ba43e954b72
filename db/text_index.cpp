#include "db/text_index.h"

#include <fmt/core.h>

#include <set>

#include "base/letter_case.h"
#include "db/locks.h"
#include "db/text_filter.h"

namespace marktbote::db {
namespace {

constexpr std::int64_t segmentLength = TextFilter::segmentLength;
using Positions = std::set<std::int64_t>;
using RangeVisit = std::function<bool(PositionRange)>;

/// With the columns first_segment, end_segment, oldest and newest. The positions are 0 in an empty ledger.
Row readTextExtent(Session& session) {
    constexpr const char* selection = R"(
        SELECT first_segment, end_segment, (SELECT coalesce(min(position), 0) FROM messages) AS oldest,
               (SELECT coalesce(max(position), 0) FROM messages) AS newest
        FROM index_extent)";
    return session.query(selection).front();
}

std::optional<std::int64_t> findDueSegment(Session& session) {
    const Row extent = readTextExtent(session);
    if (extent.number("end_segment") < extent.number("newest") / segmentLength) {
        return extent.number("end_segment");
    }
    if (extent.number("newest") > 0 && extent.number("first_segment") > extent.number("oldest") / segmentLength) {
        return extent.number("first_segment") - 1;
    }
    const Rows outdated = session.query("SELECT number FROM text_segments WHERE cardinality(late) > 256 LIMIT 1");
    return outdated.empty() ? std::nullopt : std::optional(outdated.front().number("number"));
}

TextFilter filterOfSegment(Session& session, std::int64_t segment) {
    // In several trips, since strangers can give their messages long names.
    constexpr std::int64_t positionsOfATrip = 16 * TextFilter::blockLength;
    static const std::string selection = fmt::format(
        "SELECT position / {} % {} AS block, string_agg({}, ' ') AS text FROM messages "
        "WHERE position >= $1 AND position < $2 GROUP BY 1",
        TextFilter::blockLength, TextFilter::blocks, searchedText);
    TextFilter filter;
    for (std::int64_t first = segment * segmentLength; first < (segment + 1) * segmentLength;
         first += positionsOfATrip) {
        for (const Row& row : session.query(selection, {first, first + positionsOfATrip})) {
            filter.add(row.number("block"), foldCase(row.text("text")));
        }
    }
    return filter;
}

/// A search from the newest position down.
class Descent {
public:
    Descent(std::int64_t end, Positions unsure, const RangeVisit& visit)
        : end_(end), unsure_(std::move(unsure)), visit_(visit) {}

    bool goesOn() const { return goesOn_; }
    /// The index says nothing that can be relied on about this position.
    void doubt(std::int64_t position) { unsure_.insert(position); }

    /// Visits the unsure positions above the range, and then the range.
    void offer(PositionRange range) {
        while (!unsure_.empty() && *unsure_.rbegin() >= range.end) {
            const std::int64_t position = unsure_.extract(std::prev(unsure_.end())).value();
            visitWhatIsNew({position, position + 1});
        }
        visitWhatIsNew(range);
    }

private:
    void visitWhatIsNew(PositionRange range) {
        range.end = std::min(range.end, end_);
        if (goesOn_ && range.first < range.end) {
            end_ = range.first;
            goesOn_ = visit_(range);
        }
    }

    std::int64_t end_;
    Positions unsure_;
    const RangeVisit& visit_;
    bool goesOn_ = true;
};

void descendThroughSegments(Session& session, const TextQuery& query, std::int64_t first, std::int64_t end,
                            Descent& descent) {
    static const std::string selection = fmt::format(R"(
        SELECT number, array_to_string(late, E'\n') AS late,
               CASE WHEN (latest < $4 OR earliest >= $5) IS NOT TRUE THEN (
                   SELECT string_agg(substring(bits FROM slice * {0} + 1 FOR {0}), '') FROM unnest($3::integer[]) AS slice)
               END AS slices
        FROM text_segments WHERE number >= $1 AND number < $2 ORDER BY number DESC)",
                                                     TextFilter::sliceSize);
    for (const Row& row :
         session.query(selection, {first, end, TextFilter::slicesFor(query.folded), query.since, query.until})) {
        for (const std::string& late : row.texts("late")) {
            descent.doubt(std::stoll(late));
        }
        const auto& slices = row.optionalText("slices");
        const std::int64_t start = row.number("number") * segmentLength;
        for (std::int64_t block = TextFilter::blocks - 1; slices && block >= 0; --block) {
            if (TextFilter::isInAll(*slices, block)) {
                descent.offer({start + block * TextFilter::blockLength, start + (block + 1) * TextFilter::blockLength});
            }
        }
    }
}

}  // namespace

void findTextCandidates(Database& database, const TextQuery& query, const RangeVisit& visit) {
    const Row extent = readTextExtent(database);
    const std::int64_t firstSegment = extent.number("first_segment");
    const std::int64_t endSegment = extent.number("end_segment");
    const std::int64_t end = std::min(query.before.value_or(INT64_MAX), extent.number("newest") + 1);
    // Before the segments are read, because a position leaves the queue only as it enters its segment.
    Positions queued;
    for (const Row& row : database.query("SELECT position FROM index_queue WHERE has_new_text AND position < $1",
                                         {endSegment * segmentLength})) {
        queued.insert(row.number("position"));
    }
    Descent descent(end, std::move(queued), visit);
    descent.offer({endSegment * segmentLength, end});
    constexpr std::int64_t segmentsOfATrip = 32;
    const std::int64_t lowest = std::max(firstSegment, extent.number("oldest") / segmentLength);
    for (std::int64_t upper = std::min(endSegment, end / segmentLength + 1); upper > lowest && descent.goesOn();
         upper -= segmentsOfATrip) {
        descendThroughSegments(database, query, std::max(lowest, upper - segmentsOfATrip), upper, descent);
    }
    descent.offer({extent.number("oldest"), firstSegment * segmentLength});
}

bool isTextSegmentDue(Session& session) {
    return findDueSegment(session).has_value();
}

void buildTextSegment(Database& database) {
    // Without OFFSET the planner would walk the whole ledger in the order of time until it meets the segment.
    constexpr const char* insertion = R"(
        INSERT INTO text_segments (number, earliest, latest, bits)
        SELECT $1, min(created_at), max(created_at), $4
        FROM (SELECT created_at FROM messages WHERE position >= $2 AND position < $3 OFFSET 0) AS members)";
    database.transact([&](Session& transaction) {
        // What is committed from here on is noted as late, once this lock is free again.
        lock(transaction, LockKind::Index);
        const auto segment = findDueSegment(transaction);
        if (!segment) {
            return;
        }
        const TextFilter filter = filterOfSegment(transaction, *segment);
        transaction.query("DELETE FROM text_segments WHERE number = $1", {*segment});
        transaction.query(insertion, {*segment, *segment * segmentLength, (*segment + 1) * segmentLength},
                          {filter.bits()});
        transaction.query(
            "UPDATE index_extent SET first_segment = least(first_segment, $1), end_segment = greatest(end_segment, $1 "
            "+ 1)",
            {*segment});
    });
}

void noteLateText(Session& transaction, const std::vector<std::int64_t>& positions) {
    constexpr const char* update = R"(
        UPDATE text_segments SET late = late || ARRAY(SELECT one FROM unnest($1::bigint[]) AS one WHERE one / $2 = number)
        WHERE number = ANY (ARRAY(SELECT one / $2 FROM unnest($1::bigint[]) AS one)))";
    transaction.query(update, {positions, segmentLength});
}

void removeEmptyTextSegments(Session& transaction, const std::vector<std::int64_t>& positions) {
    constexpr const char* deletion = R"(
        DELETE FROM text_segments WHERE number = ANY (ARRAY(SELECT one / $2 FROM unnest($1::bigint[]) AS one))
        AND coalesce((SELECT min(position) FROM messages WHERE position >= number * $2) / $2, -1) <> number)";
    transaction.query(deletion, {positions, segmentLength});
}

}  // namespace marktbote::db
