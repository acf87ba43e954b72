// Where in the archive a message is. Its bytes are either all there or all in the ledger, but for the receipts of
// later repeats.
#pragma once

#include "db/content.h"
#include "db/database.h"

namespace marktbote::db {

struct ArchiveEntry {
    std::string messageId;
    std::uint64_t start = 0;
    std::uint64_t length = 0;
    /// Of those bytes, in hex.
    std::string sha256;
};

struct PlaceInArchive {
    std::int64_t pack;
    std::string packName;
    ArchiveEntry entry;
};

/// The archive cannot give a message. That concerns this message, and not the ledger.
class ArchiveAway : public Unavailable {
public:
    using Unavailable::Unavailable;
};

/// The store answers, but does not have what was written.
class ArchiveDamage : public ArchiveAway {
public:
    ArchiveDamage(const Phrase& phrase, bool isMissing) : ArchiveAway(phrase), isMissing_(isMissing) {}

    bool isMissing() const { return isMissing_; }

private:
    bool isMissing_;
};

class ArchiveReader {
public:
    virtual ~ArchiveReader() = default;

    /// The message's own zip file, checked against its digest, and decrypted. Throws ArchiveAway.
    virtual Bytes readZipOf(const PlaceInArchive& place) = 0;
    virtual StoredBytes unpack(const Bytes& zip) const = 0;
};

/// Of a row with the columns in `entryColumns`.
ArchiveEntry readArchiveEntry(const Row& row);
constexpr std::string_view entryColumns = "message_id, start, length, encode(sha256, 'hex') AS entry_sha256";

/// Nothing unless the message is archived.
std::optional<PlaceInArchive> findInArchive(Session& session, const std::string& id);

/// Where the bytes of a message are to change, once its row is locked. Throws Unavailable if it has been archived since
/// it was brought back, so the next try will do.
void requireInLedger(Session& transaction, const std::string& id);

/// Removes the bytes of a message from the ledger, with its business keys, and makes its copies in the archive
/// unreachable. The packs that hold those are cleaned at `cleanAt`. The transaction must hold the lock of the index.
void removeBytes(Session& transaction, const std::string& id, std::int64_t position, Time cleanAt);

}  // namespace marktbote::db
