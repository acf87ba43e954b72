#include "db/business_key_store.h"

#include <algorithm>

#include "base/letter_case.h"
#include "base/text.h"
#include "crypto/digest.h"

namespace marktbote::db {
namespace {

unsigned bitOf(BusinessKeyKind kind) {
    return 1U << static_cast<unsigned>(kind);
}

std::vector<BusinessKeyKind> kindsAmong(unsigned bits) {
    std::vector<BusinessKeyKind> kinds;
    for (std::size_t index = 0; index < namesOf(BusinessKeyKind{}).size(); ++index) {
        if (const auto kind = static_cast<BusinessKeyKind>(index); (bits & bitOf(kind)) != 0) {
            kinds.push_back(kind);
        }
    }
    return kinds;
}

}  // namespace

std::int64_t digestOfKey(std::string_view value) {
    std::uint64_t start = 0;
    for (const char byte : digest(Bytes(foldCase(trim(value))), DigestAlgorithm::Sha256).substr(0, sizeof start)) {
        start = start << 8U | static_cast<unsigned char>(byte);
    }
    return static_cast<std::int64_t>(start);
}

void KeyBatch::add(std::int64_t position, std::int64_t number, BusinessKey key) {
    const std::pair identity(position, digestOfKey(key.value));
    Entry& entry = keys_.try_emplace(identity, Entry{number, 0, std::move(key.value)}).first->second;
    entry.kinds |= bitOf(key.kind);
}

void KeyBatch::storeIn(Session& transaction) const {
    if (keys_.empty()) {
        return;
    }
    std::vector<std::int64_t> positions;
    std::vector<std::int64_t> digests;
    std::vector<std::int64_t> numbers;
    std::vector<std::int64_t> kinds;
    std::vector<std::string> values;
    for (const auto& [identity, entry] : keys_) {
        positions.push_back(identity.first);
        digests.push_back(identity.second);
        numbers.push_back(entry.number);
        kinds.push_back(entry.kinds);
        values.push_back(entry.value);
    }
    constexpr const char* insertion = R"(
        INSERT INTO message_keys AS stored (position, digest, number, kinds, value)
        SELECT * FROM unnest($1::bigint[], $2::bigint[], $3::integer[], $4::smallint[], $5::text[]) AS key (position)
        WHERE (SELECT purged_at IS NULL FROM messages WHERE position = key.position)
        ON CONFLICT (digest, position) DO UPDATE SET kinds = stored.kinds | excluded.kinds
        WHERE stored.kinds | excluded.kinds <> stored.kinds)";
    transaction.query(insertion, {positions, digests, numbers, kinds, values});
}

std::vector<StoredKey> listKeys(Session& session, const std::vector<std::int64_t>& positions, KeyCursor after,
                                std::optional<BusinessKeyKind> kind, unsigned limit) {
    constexpr const char* selection = R"(
        SELECT key.* FROM unnest($1::bigint[]) AS wanted (position), LATERAL (
            SELECT position, number, kinds, value FROM message_keys
            WHERE position = wanted.position AND number > CASE wanted.position WHEN $2 THEN $3::bigint ELSE -1 END
              AND kinds & $4::integer <> 0
            ORDER BY number LIMIT $5) AS key
        WHERE wanted.position >= $2 ORDER BY key.position, number LIMIT $5)";
    constexpr unsigned anyKind = 0xFFFF;
    std::vector<StoredKey> keys;
    for (const Row& row :
         session.query(selection, {positions, after.position, after.number, kind ? bitOf(*kind) : anyKind, limit})) {
        keys.push_back({{row.number("position"), row.number("number")},
                        kind ? std::vector{*kind} : kindsAmong(static_cast<unsigned>(row.number("kinds"))),
                        row.text("value")});
    }
    return keys;
}

void removeKeys(Session& transaction, const std::vector<std::int64_t>& positions) {
    transaction.query("DELETE FROM message_keys WHERE position = ANY($1)", {positions});
}

}  // namespace marktbote::db
