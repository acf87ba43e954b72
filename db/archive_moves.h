// Which messages are due for the archive, their bytes, and the commit in which those leave the ledger.
#pragma once

#include "db/pack_store.h"
#include "market/message.h"

namespace marktbote::db {

struct DueRules {
    /// Nothing has happened to the message after this.
    Time quietSince;
    /// A rejected message must be from before this. Without it, none is due.
    std::optional<Time> rejectedBefore;
};

struct DueMessage {
    Message message;
    /// Changes whenever its row does.
    std::string rowVersion;
    /// As the ledger has them, and so deflated in part.
    std::uint64_t storedSize;
    /// Its bytes can be read together with those of others.
    bool isSmall;
};

struct DuePage {
    /// In the order of their IDs.
    std::vector<DueMessage> messages;
    /// The ID to go on after, unless this is the end.
    std::optional<std::string> next;
};

struct LoadedMessage {
    StoredBytes bytes;
    std::vector<std::int64_t> receiptPositions;
    std::vector<Event> events;
};

/// What a pack was made from, for `commitMove`.
struct PackedRows {
    /// For each entry.
    std::vector<std::string> rowVersions;
    std::vector<std::int64_t> receiptPositions;
};

class ArchiveMoves {
public:
    ArchiveMoves(Database& database, const SpoolSpace& space) : database_(database), space_(space) {}

    /// Looks at the next thousand messages that have bytes in the ledger.
    DuePage findDue(const DueRules& rules, const std::string& afterId);
    /// By their IDs. It holds the bytes of all in memory or in open files, so ask for few at a time.
    std::map<std::string, LoadedMessage> load(const std::vector<DueMessage>& messages);
    std::vector<Message> describe(const std::vector<std::string>& ids);

    /// Takes the bytes of the pack's messages out of the ledger, but for those that have changed since they were found.
    /// Returns how many have moved. Throws Conflict if the pack was discarded.
    std::size_t commitMove(const Pack& pack, const std::vector<ArchiveEntry>& entries, const PackedRows& rows,
                           Time now);

private:
    Database& database_;
    const SpoolSpace& space_;
};

}  // namespace marktbote::db
