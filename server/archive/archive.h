// The archive's packs, read and written. It needs no ledger, and is safe to share between threads.
//
// Where the store does not answer, it throws db::ArchiveAway; where it gives something else than was written,
// db::ArchiveDamage.
#pragma once

#include <atomic>

#include "server/archive/message_zip.h"
#include "server/archive/object_store.h"
#include "server/archive/pack.h"

namespace marktbote::archive {

/// A message's range of a pack, checked against its digest.
Bytes checkedEntry(const Bytes& pack, const std::string& packName, const db::ArchiveEntry& entry);

class Archive final : public db::ArchiveReader {
public:
    /// Does not reach out to the store yet. Throws Error for a key or a certificate that is unusable.
    Archive(const ArchiveConfig& config, const std::optional<ProxyConfig>& proxy, const SpoolSpace& space);

    const Cipher& cipher() const { return cipher_; }
    /// Without a limit on size.
    const SpoolSpace& space() const { return space_; }
    /// Ends the requests that are under way, and all later ones.
    void abandon() { isAbandoned_ = true; }

    /// A file at its top tells the archive from an empty mount point or a mistyped bucket.
    void requireMarker();
    void writeMarkerIfAbsent();

    Bytes readZipOf(const db::PlaceInArchive& place) override;
    db::StoredBytes unpack(const Bytes& zip) const override;
    Bytes readUnchecked(const std::string& packName) { return fetch(packName, std::nullopt); }
    /// All of it, checked against the digest in its name.
    Bytes readWhole(const std::string& packName);
    bool has(const std::string& packName);
    /// The newest copy of a message's zip file, found by its ID alone. Throws NotFound.
    Bytes findZipOf(const std::string& id);

    /// Returns once it has been read back and checked.
    void write(const BuiltPack& pack, std::optional<Time> lockedUntil);
    void remove(const std::string& packName);
    /// As ObjectStore::list, but without the marker.
    std::vector<std::string> list(const std::string& folder, const std::string& after = "",
                                  std::size_t limit = SIZE_MAX);

private:
    Bytes fetch(const std::string& packName, std::optional<ByteRange> range);

    std::string url_;
    SpoolSpace space_;
    Cipher cipher_;
    std::atomic<bool> isAbandoned_ = false;
    std::unique_ptr<ObjectStore> store_;
};

}  // namespace marktbote::archive
