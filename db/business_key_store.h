// The business keys of messages.
#pragma once

#include <map>

#include "db/sql.h"
#include "market/business_keys.h"

namespace marktbote::db {

/// What a key is looked up by: the first 64 bits of the SHA-256 of its value in lower case. That two of ten billion
/// keys share one is possible, but a given search meets such a pair once in a billion times.
std::int64_t digestOfKey(std::string_view value);

/// Keys that are on their way into the ledger, each value once for its message.
class KeyBatch {
public:
    /// `number` is its place in the file of the message at this position.
    void add(std::int64_t position, std::int64_t number, BusinessKey key);
    std::size_t size() const { return keys_.size(); }

    /// Leaves out the keys of messages whose bytes have been removed meanwhile. The transaction must hold the lock of
    /// the index. It does no harm to store a key twice.
    void storeIn(Session& transaction) const;

private:
    struct Entry {
        std::int64_t number;
        unsigned kinds;
        std::string value;
    };

    /// By position and digest.
    std::map<std::pair<std::int64_t, std::int64_t>, Entry> keys_;
};

/// A place in the order of messages and of their files.
struct KeyCursor {
    std::int64_t position = 0;
    std::int64_t number = -1;
};

struct StoredKey {
    KeyCursor place;
    /// A file may use one value as several kinds.
    std::vector<BusinessKeyKind> kinds;
    std::string value;
};

/// The next keys of the messages at these positions.
std::vector<StoredKey> listKeys(Session& session, const std::vector<std::int64_t>& positions, KeyCursor after,
                                std::optional<BusinessKeyKind> kind, unsigned limit);

/// The transaction must hold the lock of the index.
void removeKeys(Session& transaction, const std::vector<std::int64_t>& positions);

}  // namespace marktbote::db
