// Tells where in the ledger a part of a name, a reference or an ID may stand, so that a search need look only there.
//
// It is a Bloom filter for each block of 64 positions, over all runs of up to five bytes in its messages' text. The
// filters of 256 blocks make a segment, and are stored bit by bit: what all 256 say about one run lies in 32 bytes. So
// a search reads a few hundred bytes for 16,384 messages, and building takes no index entry for any single one.
//
// A segment is built once its positions are given out. A message that is committed or changed after that is listed in
// it as late. Until it is, it stands in `index_queue`, so a search never misses it.
#pragma once

#include <functional>

#include "db/database.h"

namespace marktbote::db {

/// What is searched of a row of `messages`.
constexpr std::string_view searchedText =
    "concat_ws(' ', filename, source_name, type, reference, sender, receiver, id, transport_id, sha256)";

/// From `first` up to, but not including, `end`.
struct PositionRange {
    std::int64_t first;
    std::int64_t end;
};

struct TextQuery {
    /// See base/letter_case.h. Not empty.
    std::string folded;
    /// Only positions below this one.
    std::optional<std::int64_t> before;
    /// Segments without a message of this period are passed over.
    std::optional<Time> since;
    std::optional<Time> until;
};

/// Hands over ranges that hold every message with this text, from the newest down and without overlap, for as long as
/// `visit` returns true.
void findTextCandidates(Database& database, const TextQuery& query, const std::function<bool(PositionRange)>& visit);

/// Whether `buildTextSegment` has work.
bool isTextSegmentDue(Session& session);
/// Builds one that is lacking, or that has too many late messages.
void buildTextSegment(Database& database);

// The transaction must hold the lock of the index for these two.
void noteLateText(Session& transaction, const std::vector<std::int64_t>& positions);
/// Those of the segments with these positions that have no message left.
void removeEmptyTextSegments(Session& transaction, const std::vector<std::int64_t>& positions);

}  // namespace marktbote::db
