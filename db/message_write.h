// One statement that writes a message's row together with the rows that belong to it, or does so for several messages.
//
// PostgreSQL takes longer to start a statement than to write a message with it, above all to open the many indexes.
// So the parts of a write become WITH queries of a single statement, and writes that have the same parts can share it.
//
// To that end the values do not travel as parameters, but as a table named `given`: a row for each message, with its
// ID in `given_id`. A part calls its values $1, $2 and so on all the same. They are text, so it casts them where it
// needs another type. Most parts select from `message`, which has a row for each message that was written.
#pragma once

#include <set>
#include <span>

#include "db/content.h"
#include "db/database.h"
#include "market/message.h"

namespace marktbote::db {

struct Receipt {
    std::string_view bytes;
    /// Set only where it differs from that of the message.
    std::optional<std::string> transportId;
    /// What a positive receipt of ours confirms: the signed part, and the body that it came in.
    std::optional<std::string> signedSha256;
    std::optional<std::string> bodySha256;
};

/// A change to a message's own row.
struct RowChange {
    /// What follows SET.
    std::string assignments;
    std::string condition = "true";
    Parameters values;
    /// With one, the row changes only while the queue has the message under this lease.
    std::optional<std::string> lease;
};

class MessageWrite {
public:
    /// With a `gate`, only if that query yields the message's ID. It selects from `given`.
    static MessageWrite inserting(const Message& message, const std::optional<Statement>& gate = std::nullopt);
    static MessageWrite updating(const std::string& id, const RowChange& change);
    /// Leaves the message's own row as it is.
    static MessageWrite addingTo(const std::string& id);

    /// `message` has the columns id, position, partner and transport_id.
    void add(const Statement& part);
    /// A write may have only one event, since its parts run in no set order.
    void addEvent(const Event& event);
    void addReceipt(const Receipt& receipt);
    /// Large contents get statements of their own. Those run first, even if this one then writes nothing.
    void addContents(const Contents& contents);
    /// Two writes with the same mark never share a statement, in which neither would see the other.
    void addMark(std::string mark);

    /// False if there was no row to write. The transaction must then not be committed, unless all contents are small.
    bool runIn(Session& transaction) const;

    /// In one trip for all that have the same parts, and in their order. Only for small contents. It waits for no row
    /// that others have locked, so a write that yields false may still succeed with runIn. Of several writes, those
    /// in a statement that the database refuses yield false too, so that each meets its own fault alone.
    static std::vector<bool> commitTogether(std::span<const MessageWrite* const> writes, Session& database);

    const std::optional<std::string>& lease() const { return lease_; }
    std::size_t blobBytes() const;

private:
    explicit MessageWrite(const std::string& id) : id_(id), marks_{id} {}

    void addNamed(std::string_view name, const Statement& part);
    void addOwnRow(const Statement& returningIt);
    /// The IDs of those that were written.
    static std::set<std::string> runAlike(const std::vector<const MessageWrite*>& writes, Session& session);

    std::string id_;
    /// The WITH queries. They name the values as columns of `given`.
    std::string queries_;
    unsigned parts_ = 0;
    Parameters values_;
    /// Each with the place among the values that stands for it.
    std::vector<std::pair<std::size_t, std::string>> blobs_;
    Contents large_;
    std::vector<std::string> marks_;
    bool updatesRow_ = false;
    std::optional<std::string> lease_;
};

void appendEvent(Session& session, const std::string& messageId, const Event& event);

}  // namespace marktbote::db
