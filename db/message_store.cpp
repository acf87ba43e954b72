#include "db/message_store.h"

#include <fmt/core.h>

#include "db/message_rows.h"
#include "db/stored_phrases.h"

namespace marktbote::db {

Message MessageStore::get(const std::string& id) const {
    return loadMessage(database_, id);
}

std::optional<Message> MessageStore::lastCall(ServiceCall call, const std::string& identity,
                                              const std::string& partner) const {
    // The sum keeps the planner from walking through the whole ledger in its order.
    const Rows rows = database_.query(selectMessages() +
                                          "WHERE service = $1 AND receiver = $3 AND sender = $2 AND direction = 'out' "
                                          "ORDER BY position + 0 DESC LIMIT 1",
                                      {call, identity, partner});
    return rows.empty() ? std::nullopt : std::optional(readMessage(rows.front()));
}

bool MessageStore::wasRepeatedBy(const std::string& id, const std::string& backend) const {
    constexpr const char* selection =
        "SELECT FROM messages WHERE id = $1 AND repeats @> jsonb_build_array(jsonb_build_object('backend', $2::text))";
    return !database_.query(selection, {id, nullIfEmpty(backend)}).empty();
}

std::vector<Event> MessageStore::events(const std::string& id) const {
    std::vector<Event> events;
    for (const Row& row : database_.query("SELECT epoch_ms(at) AS at, kind, detail, detail_form FROM events "
                                          "WHERE message_id = $1 ORDER BY position",
                                          {id})) {
        events.push_back({row.time("at"), row.text("kind"), readPhrase(row, "detail")});
    }
    return events;
}

std::int64_t MessageStore::countUnsent(Side side, const std::string& party) const {
    const std::string sql = fmt::format("SELECT count(*) FROM messages WHERE state IN ('queued', 'held') AND {} = $1",
                                        side == Side::Identity ? "sender" : "receiver");
    return database_.query(sql, {party}).front().number("count");
}

}  // namespace marktbote::db
