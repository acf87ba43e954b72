#include "db/message_write.h"

#include <fmt/core.h>

#include <charconv>
#include <functional>
#include <stdexcept>

#include "base/text.h"
#include "db/message_rows.h"
#include "db/stored_phrases.h"

namespace marktbote::db {
namespace {

constexpr std::string_view columnsForParts = "id, position, partner, transport_id";

/// Our statements have no dollar sign but those of their parameters.
void appendRenumbered(std::string& target, std::string_view sql,
                      const std::function<std::size_t(std::size_t)>& renumber) {
    for (auto dollar = sql.find('$'); dollar != std::string_view::npos; dollar = sql.find('$')) {
        target += sql.substr(0, dollar + 1);
        std::size_t number = 0;
        const char* rest = std::from_chars(sql.data() + dollar + 1, sql.data() + sql.size(), number).ptr;
        target += std::to_string(renumber(number));
        sql.remove_prefix(static_cast<std::size_t>(rest - sql.data()));
    }
    target += sql;
}

}  // namespace

MessageWrite::MessageWrite(std::string id, const Statement& change) : id_(std::move(id)) {
    addNamed("message", {fmt::format("{} RETURNING {}", change.sql, columnsForParts), change.parameters});
}

MessageWrite MessageWrite::inserting(const Message& message, const std::optional<Statement>& gate) {
    MessageWrite write(message.id);
    if (gate) {
        write.addNamed("gate", *gate);
    }
    Statement insertion = insertionOf(message);
    insertion.sql += fmt::format("{} RETURNING {}", gate ? " FROM gate" : "", columnsForParts);
    write.addNamed("message", insertion);
    return write;
}

MessageWrite MessageWrite::addingTo(const std::string& id) {
    MessageWrite write(id);
    write.addNamed("message", {fmt::format("SELECT {} FROM messages WHERE id = $1", columnsForParts), {id}});
    return write;
}

void MessageWrite::add(const Statement& part) {
    addNamed("part" + std::to_string(parts_.size()), part);
}

void MessageWrite::addNamed(std::string name, const Statement& part) {
    parts_.push_back({std::move(name), part.sql, part.parameters.size(), part.blobs.size()});
    parameters_.insert(parameters_.end(), part.parameters.begin(), part.parameters.end());
    blobs_.insert(blobs_.end(), part.blobs.begin(), part.blobs.end());
}

void MessageWrite::addEvent(const Event& event) {
    const PhraseColumns detail = columnsOf(event.detail);
    add({"INSERT INTO events (message_id, at, kind, detail, detail_form) SELECT id, $1, $2, $3, $4 FROM message",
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
        rows.push_back(fmt::format("(${}, ${}::boolean, ${}::bytea)", first, first + 1, blob));
        part.parameters.insert(part.parameters.end(), {chunk.kind, chunk.deflated});
        part.blobs.emplace_back(chunk.data);
    }
    part.sql = fmt::format(
        "INSERT INTO chunks (message_id, kind, number, deflated, data) "
        "SELECT id, kind, 0, deflated, data FROM message, (VALUES {}) AS chunk (kind, deflated, data)",
        join(rows, ", "));
    add(part);
}

Statement MessageWrite::statement() const {
    std::string sql;
    std::size_t parametersBefore = 0;
    std::size_t blobsBefore = 0;
    for (const Part& part : parts_) {
        sql += fmt::format("{} {} AS (", sql.empty() ? "WITH" : ",", part.name);
        appendRenumbered(sql, part.sql, [&](std::size_t number) {
            const bool isBlob = number > part.parameterCount;
            return isBlob ? parameters_.size() + blobsBefore + number - part.parameterCount : parametersBefore + number;
        });
        sql += ")";
        parametersBefore += part.parameterCount;
        blobsBefore += part.blobCount;
    }
    sql += " SELECT FROM message";
    return {std::move(sql), parameters_, Blobs(blobs_.begin(), blobs_.end())};
}

bool MessageWrite::runIn(Session& transaction) const {
    // First, because a large file takes long to store, and a locked row would hold up the renewal of leases.
    storeContents(transaction, id_, large_);
    const Statement whole = statement();
    return !transaction.query(whole.sql, whole.parameters, whole.blobs).empty();
}

bool MessageWrite::commit(Database& database) const {
    if (!large_.empty()) {
        throw std::logic_error("large contents need a transaction");
    }
    return runIn(database);
}

void appendEvent(Session& session, const std::string& messageId, const Event& event) {
    MessageWrite write = MessageWrite::addingTo(messageId);
    write.addEvent(event);
    write.runIn(session);
}

}  // namespace marktbote::db
