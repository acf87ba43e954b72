#include "db/message_bytes.h"

#include <fmt/core.h>

#include "db/locks.h"
#include "db/message_rows.h"
#include "db/message_write.h"
#include "db/pack_store.h"

namespace marktbote::db {
namespace {

Bytes requireReceipt(const std::optional<Bytes>& receipt, const std::string& id) {
    if (!receipt) {
        throw NotFound(say("ledger.no-receipt", {{"message", id}}));
    }
    return *receipt;
}

}  // namespace

std::optional<Bytes> MessageBytes::contentInLedger(ContentKind kind) {
    if (auto small = loadSmallContent(database_, id_, kind)) {
        return small;
    }
    return database_.transact([&](Connection& transaction) {
        // All chunks from one moment, even if the message is sealed anew or archived meanwhile.
        transaction.query("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY");
        return loadContent(transaction, id_, kind, space_);
    });
}

std::optional<Bytes> MessageBytes::receiptInLedger(std::string_view order) {
    const Rows rows = database_.query(
        fmt::format("SELECT receipt FROM receipts WHERE message_id = $1 ORDER BY position {} LIMIT 1", order), {id_});
    return rows.empty() ? std::nullopt : std::optional(Bytes(rows.front().text("receipt")));
}

std::optional<Bytes> MessageBytes::archivedZip() {
    for (auto place = findInArchive(database_, id_); place;) {
        if (!archive_) {
            throw ArchiveAway(say("archive.not-in-settings", {{"id", id_}}));
        }
        try {
            entrySha256_ = place->entry.sha256;
            return archive_->readZipOf(*place);
        } catch (const ArchiveDamage& damage) {
            // Its pack may have been written anew meanwhile.
            const std::int64_t tried = place->pack;
            place = findInArchive(database_, id_);
            if (place && place->pack == tried) {
                PackStore(database_).noteFault(tried, damage.phrase(), damage.isMissing());
                throw;
            }
        }
    }
    return std::nullopt;
}

const StoredBytes* MessageBytes::archived() {
    if (const auto zip = archived_ ? std::nullopt : archivedZip()) {
        archived_ = archive_->unpack(*zip);
    }
    return archived_ ? &*archived_ : nullptr;
}

Bytes MessageBytes::content(ContentKind kind) {
    auto found = archived_ ? std::nullopt : contentInLedger(kind);
    if (!found) {
        // If it is not archived, it may have been brought back since the first look.
        const StoredBytes* stored = archived();
        found = stored ? stored->find(kind) : contentInLedger(kind);
    }
    if (!found) {
        throw NotFound(say("ledger.no-content", {{"kind", nameOf(kind)}, {"message", id_}}));
    }
    return *found;
}

Bytes MessageBytes::contentOnDemand(ContentKind kind) {
    const auto inLedger = openChunks(database_, id_, kind);
    return inLedger ? *inLedger : content(kind);
}

bool MessageBytes::has(ContentKind kind) {
    if (!database_.query("SELECT FROM chunks WHERE message_id = $1 AND kind = $2 AND number = 0", {id_, kind})
             .empty()) {
        return true;
    }
    const StoredBytes* stored = archived();
    return stored && std::ranges::count(stored->contents, kind, &Content::kind) > 0;
}

Bytes MessageBytes::receipt() {
    const auto inLedger = receiptInLedger("DESC");
    const StoredBytes* stored = inLedger ? nullptr : archived();
    return stored && !stored->receipts.empty() ? stored->receipts.back() : requireReceipt(inLedger, id_);
}

Bytes MessageBytes::firstReceipt() {
    const auto inLedger = receiptInLedger("ASC");
    const StoredBytes* stored = archived();
    return stored && !stored->receipts.empty() ? stored->receipts.front() : requireReceipt(inLedger, id_);
}

void MessageBytes::bringBack(Time now) {
    const StoredBytes* stored = archived();
    if (!stored) {
        return;
    }
    constexpr const char* release = R"(
        UPDATE archive_entries SET archived_at = NULL
        WHERE message_id = $1 AND sha256 = decode($2, 'hex') AND archived_at IS NOT NULL RETURNING 1)";
    // Below zero, so that they stand before any that have come since.
    constexpr const char* insertion = R"(
        INSERT INTO receipts (message_id, position, transport_id, receipt) OVERRIDING SYSTEM VALUE
        SELECT id, $2, transport_id, $3 FROM messages WHERE id = $1)";
    database_.transact([&](Session& transaction) {
        lock(transaction, LockKind::Index);
        lockMessage(transaction, id_);
        if (transaction.query(release, {id_, entrySha256_}).empty()) {
            return;
        }
        storeContents(transaction, id_, stored->contents);
        auto position = -static_cast<std::int64_t>(stored->receipts.size());
        for (const Bytes& receipt : stored->receipts) {
            transaction.query(insertion, {id_, position++}, {receipt.text()});
        }
        appendEvent(transaction, id_, {now, "unarchived", say("archive.brought-back")});
    });
    archived_.reset();
}

}  // namespace marktbote::db
