// The bytes of one message, from the ledger or from the archive. The archive is asked once at most.
//
// They are copied to the spool, so no connection waits for whoever reads them. Reading may throw ArchiveAway.
#pragma once

#include "db/archive_entries.h"

namespace marktbote::db {

class MessageBytes {
public:
    /// `archive` is null for a gateway that has none in its settings.
    MessageBytes(std::string id, Database& database, ArchiveReader* archive, const SpoolSpace& space)
        : id_(std::move(id)), database_(database), archive_(archive), space_(space) {}

    // These three throw NotFound.
    Bytes content(ContentKind kind);
    /// The last that we gave or got.
    Bytes receipt();
    /// The one that answered the wire bytes; later ones are for repeats.
    Bytes firstReceipt();

    /// For a look at a part of it: from the ledger, only the chunks that are read are fetched. Throws NotFound.
    Bytes contentOnDemand(ContentKind kind);

    bool has(ContentKind kind);
    /// Its zip file as the archive has it. Nothing unless it is archived.
    std::optional<Bytes> archivedZip();

    /// Puts the bytes back into the ledger, if they are in the archive. That must come before anything that may change
    /// them: a retry, a bounce, or a new verdict.
    void bringBack(Time now);

private:
    std::optional<Bytes> contentInLedger(ContentKind kind);
    std::optional<Bytes> receiptInLedger(std::string_view order);
    /// Null unless it is archived.
    const StoredBytes* archived();

    std::string id_;
    Database& database_;
    ArchiveReader* archive_;
    const SpoolSpace& space_;
    std::optional<StoredBytes> archived_;
    /// The digest of the entry that was read.
    std::string entrySha256_;
};

}  // namespace marktbote::db
