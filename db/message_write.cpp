#include "db/message_write.h"

#include <fmt/core.h>

#include <charconv>
#include <functional>
#include <stdexcept>

#include "base/text.h"
#include "db/given_table.h"
#include "db/message_rows.h"
#include "db/stored_phrases.h"

namespace marktbote::db {
namespace {

constexpr std::string_view columnsForParts = "id, position, partner, transport_id";

/// Our statements have no dollar sign but those of their values.
void appendWithNames(std::string& target, std::string_view sql, const std::function<std::string(std::size_t)>& name) {
    for (auto dollar = sql.find('$'); dollar != std::string_view::npos; dollar = sql.find('$')) {
        target += sql.substr(0, dollar);
        std::size_t number = 0;
        const char* rest = std::from_chars(sql.data() + dollar + 1, sql.data() + sql.size(), number).ptr;
        target += name(number);
        sql.remove_prefix(static_cast<std::size_t>(rest - sql.data()));
    }
    target += sql;
}

}  // namespace

MessageWrite MessageWrite::inserting(const Message& message, const std::optional<Statement>& gate) {
    MessageWrite write(message.id);
    if (gate) {
        write.addNamed("gate", *gate);
    }
    Statement insertion = insertionOf(message);
    insertion.sql += fmt::format(" FROM given {} RETURNING {}", gate ? "WHERE given_id = ANY (ARRAY(TABLE gate))" : "",
                                 columnsForParts);
    write.addOwnRow(insertion);
    return write;
}

MessageWrite MessageWrite::updating(const std::string& id, const RowChange& change) {
    // By its ctid, the planner has only one way to each row, however small the statistics say that the ledger is.
    constexpr std::string_view update = R"(
        UPDATE messages SET {} FROM given, LATERAL (
            SELECT ctid AS place FROM messages WHERE id = given_id AND {} {} FOR NO KEY UPDATE SKIP LOCKED) AS found
        WHERE ctid = place RETURNING {})";
    constexpr std::string_view isLeased =
        "AND EXISTS (SELECT FROM queue WHERE message_id = given_id AND (lease = ${}::uuid) IS TRUE "
        "FOR UPDATE SKIP LOCKED)";
    Parameters values = change.values;
    values.emplace_back(change.lease);
    const std::string leaseCondition = change.lease ? fmt::format(isLeased, values.size()) : "";
    MessageWrite write(id);
    write.updatesRow_ = true;
    write.lease_ = change.lease;
    write.addOwnRow(
        {fmt::format(update, change.assignments, change.condition, leaseCondition, columnsForParts), values});
    return write;
}

MessageWrite MessageWrite::addingTo(const std::string& id) {
    MessageWrite write(id);
    write.addOwnRow(
        {fmt::format("SELECT found.* FROM given, LATERAL ("
                     "SELECT {} FROM messages WHERE id = given_id OFFSET 0) AS found",
                     columnsForParts)});
    return write;
}

void MessageWrite::addOwnRow(const Statement& returningIt) {
    addNamed("own_row", returningIt);
    addNamed("message", {"SELECT * FROM own_row JOIN given ON id = given_id"});
}

void MessageWrite::add(const Statement& part) {
    addNamed("part" + std::to_string(++parts_), part);
}

void MessageWrite::addNamed(std::string_view name, const Statement& part) {
    const std::size_t before = values_.size();
    queries_.append(", ").append(name).append(" AS (");
    appendWithNames(queries_, part.sql, [&](std::size_t number) {
        const std::size_t column = before + number - 1;
        return number > part.parameters.size() ? GivenTable::blobIn(column) : GivenTable::textIn(column);
    });
    queries_ += ")";
    values_.insert(values_.end(), part.parameters.begin(), part.parameters.end());
    for (const std::string_view blob : part.blobs) {
        blobs_.emplace_back(values_.size(), blob);
        values_.emplace_back(std::optional<std::string>());
    }
}

void MessageWrite::addEvent(const Event& event) {
    const PhraseColumns detail = columnsOf(event.detail);
    add(
        {"INSERT INTO events (message_id, at, kind, detail, detail_form) "
         "SELECT id, $1::timestamptz, $2, $3, $4 FROM message",
         {event.at, event.kind, detail.english, detail.form}});
}

void MessageWrite::addReceipt(const Receipt& receipt) {
    add(
        {"INSERT INTO receipts (message_id, transport_id, signed_sha256, body_sha256, receipt) "
         "SELECT id, coalesce($1, transport_id), $2, $3, $4 FROM message",
         {receipt.transportId, receipt.signedSha256, receipt.bodySha256},
         {receipt.bytes}});
}

void MessageWrite::addContents(const Contents& contents) {
    std::vector<Chunk> chunks;
    for (const Content& content : contents) {
        if (isSmall(content)) {
            chunks.push_back(makeChunk(content, 0));
        } else {
            large_.push_back(content);
        }
    }
    if (chunks.empty()) {
        return;
    }
    Statement part;
    std::vector<std::string> rows;
    for (const Chunk& chunk : chunks) {
        const std::size_t first = part.parameters.size() + 1;
        const std::size_t blob = 2 * chunks.size() + part.blobs.size() + 1;
        rows.push_back(fmt::format("(${}, ${}::boolean, ${})", first, first + 1, blob));
        part.parameters.insert(part.parameters.end(), {chunk.kind, chunk.deflated});
        part.blobs.emplace_back(chunk.data);
    }
    part.sql = fmt::format(
        "INSERT INTO chunks (message_id, kind, number, deflated, data) "
        "SELECT id, kind, 0, deflated, data FROM message, LATERAL (VALUES {}) AS chunk (kind, deflated, data)",
        join(rows, ", "));
    add(part);
}

void MessageWrite::addMark(std::string mark) {
    marks_.push_back(std::move(mark));
}

std::size_t MessageWrite::blobBytes() const {
    std::size_t size = 0;
    for (const auto& [column, blob] : blobs_) {
        size += blob.size();
    }
    return size;
}

std::set<std::string> MessageWrite::runAlike(const std::vector<const MessageWrite*>& writes, Session& session) {
    GivenTable given;
    for (const MessageWrite* write : writes) {
        given.addRow(write->id_, write->values_, write->blobs_);
    }
    const MessageWrite& first = *writes.front();
    const std::string sql = fmt::format("WITH given AS ({}){} SELECT id FROM own_row",
                                        GivenTable::selection(first.values_.size()), first.queries_);
    std::set<std::string> written;
    for (const Row& row : given.query(session, sql)) {
        written.insert(row.text("id"));
    }
    return written;
}

bool MessageWrite::runIn(Session& transaction) const {
    // First, because a large file takes long to store, and a locked row would hold up the renewal of leases.
    storeContents(transaction, id_, large_);
    if (updatesRow_) {
        // The statement itself waits for neither row, and sees only what was there when it began.
        transaction.query("SELECT FROM queue WHERE message_id = $1 FOR UPDATE", {id_});
        transaction.query("SELECT FROM messages WHERE id = $1 FOR NO KEY UPDATE", {id_});
    }
    return !runAlike({this}, transaction).empty();
}

std::vector<bool> MessageWrite::commitTogether(std::span<const MessageWrite* const> writes, Session& database) {
    std::map<std::string_view, std::vector<const MessageWrite*>> alike;
    std::set<std::string_view> marks;
    std::vector<bool> isWritten;
    for (const MessageWrite* write : writes) {
        if (!write->large_.empty()) {
            throw std::logic_error("large contents need a transaction");
        }
        const bool takesPart =
            std::ranges::all_of(write->marks_, [&](const std::string& mark) { return marks.insert(mark).second; });
        if (takesPart) {
            alike[write->queries_].push_back(write);
        }
        isWritten.push_back(takesPart);
    }
    std::set<std::string> written;
    for (const auto& [queries, group] : alike) {
        try {
            written.merge(runAlike(group, database));
        } catch (const Error& failure) {
            const bool isAway = dynamic_cast<const Unavailable*>(&failure) && !dynamic_cast<const LockedOut*>(&failure);
            if (isAway || writes.size() == 1) {
                throw;
            }
        }
    }
    for (std::size_t index = 0; index < writes.size(); ++index) {
        isWritten[index] = isWritten[index] && written.contains(writes[index]->id_);
    }
    return isWritten;
}

void appendEvent(Session& session, const std::string& messageId, const Event& event) {
    MessageWrite write = MessageWrite::addingTo(messageId);
    write.addEvent(event);
    write.runIn(session);
}

}  // namespace marktbote::db
