#include "db/message_store.h"

#include <fmt/core.h>

#include "db/message_rows.h"

namespace marktbote::db {
namespace {

Bytes loadReceipt(Session& session, const std::string& id, std::string_view order) {
    const Rows rows = session.query(
        fmt::format("SELECT receipt FROM receipts WHERE message_id = $1 ORDER BY position {} LIMIT 1", order), {id});
    if (rows.empty()) {
        throw NotFound(fmt::format("the message {} has no receipt", id));
    }
    return Bytes(rows.front().text("receipt"));
}

}  // namespace

Message MessageStore::get(const std::string& id) const {
    return loadMessage(database_, id);
}

std::vector<Message> MessageStore::list(const MessageFilter& filter) const {
    std::string sql = selectMessages() + "WHERE true";
    Parameters parameters;
    const auto require = [&](const auto& value, std::string_view condition) {
        if (value) {
            parameters.emplace_back(*value);
            sql += " AND " + fmt::format(fmt::runtime(condition), fmt::format("${}", parameters.size()));
        }
    };
    require(filter.direction, "direction = {}");
    require(filter.state, "state = {}");
    require(filter.partner, "partner = {}");
    require(filter.channel, "channel = {}");
    require(filter.domain, "domain = {}");
    require(filter.filename, "filename = {}");
    require(filter.handover, "handover = {}");
    require(filter.reprocessable, "state = 'rejected' AND reprocessable = {}");
    require(filter.reference, "reference = {}");
    require(filter.acknowledgement, "ack_status = {}");
    require(filter.identities, "CASE direction WHEN 'in' THEN receiver ELSE sender END = ANY({})");
    require(filter.since, "created_at >= {}");
    require(filter.until, "created_at < {}");
    // strpos and not LIKE, in which the underscores of a market file name would be wildcards.
    require(filter.search,
            "strpos(lower(concat_ws(' ', filename, type, reference, sender, receiver, id, transport_id, sha256)), "
            "lower({})) > 0");
    require(filter.after, filter.oldestFirst ? "position > {}" : "position < {}");
    parameters.emplace_back(filter.limit);
    sql += fmt::format(" ORDER BY position {} LIMIT ${}", filter.oldestFirst ? "ASC" : "DESC", parameters.size());

    std::vector<Message> messages;
    for (const Row& row : database_.query(sql, parameters)) {
        messages.push_back(readMessage(row));
    }
    return messages;
}

std::vector<Event> MessageStore::events(const std::string& id) const {
    std::vector<Event> events;
    for (const Row& row : database_.query(
             "SELECT epoch_ms(at) AS at, kind, detail FROM events WHERE message_id = $1 ORDER BY position", {id})) {
        events.push_back({row.time("at"), row.text("kind"), row.text("detail")});
    }
    return events;
}

Bytes MessageStore::content(const std::string& id, ContentKind kind) const {
    auto content = database_.transact([&](Connection& transaction) {
        // All chunks from one moment, even if the message is sealed anew meanwhile.
        transaction.runScript("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY");
        return loadContent(transaction, id, kind, space_);
    });
    if (!content) {
        throw NotFound(fmt::format("the ledger holds no {} content for the message {}", nameOf(kind), id));
    }
    return *content;
}

Bytes MessageStore::receipt(const std::string& id) const {
    return loadReceipt(database_, id, "DESC");
}

Bytes MessageStore::firstReceipt(const std::string& id) const {
    return loadReceipt(database_, id, "ASC");
}

std::int64_t MessageStore::countUnsent(Side side, const std::string& party) const {
    const std::string sql = fmt::format("SELECT count(*) FROM messages WHERE state IN ('queued', 'held') AND {} = $1",
                                        side == Side::Identity ? "sender" : "receiver");
    return database_.query(sql, {party}).front().number("count");
}

}  // namespace marktbote::db
