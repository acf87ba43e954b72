// Reads packs, and tells whether they are as they were written. It goes a stretch at a time, since ten years take
// hours.
#pragma once

#include "base/json.h"
#include "db/pack_store.h"
#include "server/archive/archive.h"

namespace marktbote::archive {

struct ObjectFinding {
    /// "missing", "changed", "unreadable", "unknown" or "not-opened"
    std::string code;
    std::string object;
    Phrase detail;
};

struct Verification {
    /// What has been read and found good.
    std::int64_t packs = 0;
    std::uint64_t messages = 0;
    std::uint64_t bytes = 0;
    std::vector<ObjectFinding> problems;
    std::vector<ObjectFinding> warnings;
    /// The cursor to go on with, unless this is the end.
    std::optional<std::string> next;
};

Json describeVerification(const Verification& verification, Wording wording);

// These throw db::ArchiveAway where the store does not answer, since that says nothing about its objects.

/// Notes in the ledger what it finds.
void verifyPack(Archive& archive, db::PackStore& packs, const db::Pack& pack, Verification& verification);
/// First the ledger's packs, and then the store's list for objects that the ledger does not know. Throws BadInput for
/// a cursor that is none of its own.
Verification verifyAgainstLedger(Archive& archive, db::Database& database, const std::string& cursor);
/// Each pack against its name, and each message against its record. It cannot tell that a pack is missing.
Verification verifyWithoutLedger(Archive& archive, const std::string& cursor);

}  // namespace marktbote::archive
