// One statement that writes a message's row together with the rows that belong to it.
//
// PostgreSQL takes longer to start a statement than to insert a small row. So the parts become WITH queries of a single
// one. The first is named `message`, and the others select from it: if it yields no row, nothing is written.
#pragma once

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

class MessageWrite {
public:
    /// `change` is an UPDATE of this message's row, without RETURNING.
    MessageWrite(std::string id, const Statement& change);

    /// With a `gate`, only if that query yields a row.
    static MessageWrite inserting(const Message& message, const std::optional<Statement>& gate = std::nullopt);
    /// Leaves the message's own row as it is.
    static MessageWrite addingTo(const std::string& id);

    /// A part numbers its parameters from $1. `message` has the columns id, position, partner and transport_id.
    void add(const Statement& part);
    /// A write may have only one event, since its parts run in no set order.
    void addEvent(const Event& event);
    void addReceipt(const Receipt& receipt);
    /// Large contents get statements of their own. Those run first, even if this one then writes nothing.
    void addContents(const Contents& contents);

    /// False if there was no row to write. The transaction must then not be committed, unless all contents are small.
    bool runIn(Session& transaction) const;
    /// As a transaction of its own, in one trip. Only for small contents.
    bool commit(Database& database) const;

private:
    struct Part {
        std::string name;
        std::string sql;
        std::size_t parameterCount;
        std::size_t blobCount;
    };

    explicit MessageWrite(std::string id) : id_(std::move(id)) {}

    void addNamed(std::string name, const Statement& part);
    Statement statement() const;

    std::string id_;
    std::vector<Part> parts_;
    Parameters parameters_;
    std::vector<std::string> blobs_;
    Contents large_;
};

void appendEvent(Session& session, const std::string& messageId, const Event& event);

}  // namespace marktbote::db
