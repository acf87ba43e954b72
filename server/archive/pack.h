// Many messages in one zip file. They lie in it without compression, so that each can be fetched by its range.
// docs/reference/archive-format.md describes it, and every later release reads it.
#pragma once

#include "db/archive_entries.h"
#include "market/message.h"
#include "server/archive/cipher.h"

namespace marktbote::archive {

/// What a reader without a gateway needs to know. It stands in each pack, and at the top of the archive.
extern const std::string_view readerNote;

struct PackMember {
    Message message;
    /// Its zip file, sealed.
    Bytes file;
};

struct BuiltPack {
    std::string name;
    Bytes bytes;
    /// One for each member, in their order.
    std::vector<db::ArchiveEntry> entries;
};

/// The members are of one day, and in the order of their IDs. Their keys and certificates come from the ledger.
BuiltPack buildPack(const std::vector<PackMember>& members, db::Database& database, const Cipher& cipher, Time now,
                    const SpoolSpace& space);

struct PackedMessage {
    std::string id;
    /// Its zip file, sealed, and where in the pack that begins.
    Bytes file;
    std::uint64_t start;
};

/// Throws BadInput.
std::vector<PackedMessage> readPack(const Bytes& pack, const SpoolSpace& space);

}  // namespace marktbote::archive
