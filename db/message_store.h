// Reading the ledger.
#pragma once

#include "db/message_bytes.h"
#include "market/message.h"

namespace marktbote::db {

class MessageStore {
public:
    /// `archive` may be null.
    MessageStore(Database& database, ArchiveReader* archive, const SpoolSpace& space)
        : database_(database), archive_(archive), space_(space) {}

    /// Throws NotFound.
    Message get(const std::string& id) const;
    /// Whether this backend has handed the same file in again.
    bool wasRepeatedBy(const std::string& id, const std::string& backend) const;
    std::vector<Event> events(const std::string& id) const;

    MessageBytes bytesOf(const std::string& id) const { return {id, database_, archive_, space_}; }

    /// The newest call of this kind that we have made to the partner.
    std::optional<Message> lastCall(ServiceCall call, const std::string& identity, const std::string& partner) const;

    /// How many messages from or to this party are queued or held.
    std::int64_t countUnsent(Side side, const std::string& party) const;

private:
    Database& database_;
    ArchiveReader* archive_;
    const SpoolSpace& space_;
};

}  // namespace marktbote::db
