// What a caller who is limited to some identities may see of the ledger.
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace marktbote::db {

/// Only what belongs to these identities of ours. Nothing means no limit.
using IdentityLimit = std::optional<std::vector<std::string>>;

inline bool isWithin(const IdentityLimit& limit, const std::string& identity) {
    return !limit || std::ranges::count(*limit, identity) > 0;
}

/// The identity that a row of `messages` belongs to, as Message::owner has it.
constexpr std::string_view ownerOfMessage =
    "CASE WHEN direction = 'out' THEN sender WHEN state = 'rejected' AND receiver_in_doubt THEN '' ELSE receiver END";

/// The same for a row that names its message in `message_id`.
inline std::string ownerOfNamedMessage() {
    return "(SELECT " + std::string(ownerOfMessage) + " FROM messages WHERE id = message_id)";
}

/// The same for a row of `notices`. One that quotes a message which may be another identity's is nobody's.
inline std::string ownerOfNotice() {
    return "CASE WHEN message_id IS NULL OR " + ownerOfNamedMessage() + " = identity THEN identity ELSE '' END";
}

/// The condition that the `identity` is within the limit, which is the statement's parameter with this placeholder.
inline std::string withinLimit(std::string_view placeholder, std::string_view identity = ownerOfMessage) {
    const std::string limit(placeholder);
    return "(" + limit + "::text[] IS NULL OR " + std::string(identity) + " = ANY(" + limit + "))";
}

}  // namespace marktbote::db
