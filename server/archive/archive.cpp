#include "server/archive/archive.h"

#include "crypto/digest.h"
#include "server/archive/pack_name.h"

namespace marktbote::archive {
namespace {

constexpr const char* markerName = "marktbote-archive.txt";

/// So that a catcher can tell a failure of the archive from one of the ledger.
template <typename Work>
auto orArchiveAway(const Work& work) {
    try {
        return work();
    } catch (const db::ArchiveAway&) {
        throw;
    } catch (const Error& failure) {
        throw db::ArchiveAway(say("archive.away", {{"reason", failure.phrase()}}));
    }
}

}  // namespace

Bytes checkedEntry(const Bytes& pack, const std::string& packName, const db::ArchiveEntry& entry) {
    Bytes file = pack.slice(entry.start, entry.length);
    if (orArchiveAway([&] { return sha256Hex(file); }) != entry.sha256) {
        throw db::ArchiveDamage(say("archive.entry-changed", {{"id", entry.messageId}, {"object", packName}}), false);
    }
    return file;
}

Archive::Archive(const ArchiveConfig& config, const std::optional<ProxyConfig>& proxy, const SpoolSpace& space)
    : url_(config.place.url),
      space_(space.withoutLimit()),
      cipher_(config, space_),
      store_(config.place.s3 ? openBucketStore(*config.place.s3, proxy, space_, [this] { return isAbandoned_.load(); })
                             : openFolderStore(config.place.folder, space_)) {}

bool Archive::has(const std::string& packName) {
    return orArchiveAway([&] { return store_->get(packName, ByteRange{0, 1}).has_value(); });
}

void Archive::requireMarker() {
    if (!has(markerName)) {
        throw db::ArchiveAway(say("archive.no-marker", {{"url", url_}, {"file", markerName}}));
    }
}

void Archive::writeMarkerIfAbsent() {
    if (!has(markerName)) {
        orArchiveAway([&] { store_->put(markerName, Bytes(std::string(readerNote)), std::nullopt); });
    }
}

Bytes Archive::fetch(const std::string& packName, std::optional<ByteRange> range) {
    if (const auto bytes = orArchiveAway([&] { return store_->get(packName, range); })) {
        return *bytes;
    }
    requireMarker();
    throw db::ArchiveDamage(say("archive.missing", {{"object", packName}}), true);
}

Bytes Archive::readWhole(const std::string& packName) {
    Bytes pack = fetch(packName, std::nullopt);
    if (orArchiveAway([&] { return sha256Hex(pack); }) != PackName::parse(packName).value().sha256) {
        throw db::ArchiveDamage(say("archive.changed", {{"object", packName}}), false);
    }
    return pack;
}

Bytes Archive::readZipOf(const db::PlaceInArchive& place) {
    db::ArchiveEntry entry = place.entry;
    const Bytes range = fetch(place.packName, ByteRange{std::exchange(entry.start, 0), entry.length});
    return orArchiveAway([&] { return cipher_.open(checkedEntry(range, place.packName, entry)); });
}

db::StoredBytes Archive::unpack(const Bytes& zip) const {
    return orArchiveAway([&] { return MessageZip::read(zip, space_).bytes; });
}

Bytes Archive::findZipOf(const std::string& id) {
    // By the time of archiving: a message that was retried afterwards has been archived twice.
    std::map<std::string, Bytes> copies;
    for (const std::string& object : list(folderOfMessage(id))) {
        if (const auto name = PackName::parse(object); !name || !name->mayHold(id)) {
            continue;
        }
        for (const PackedMessage& packed : readPack(readWhole(object), space_)) {
            if (packed.id == id) {
                const Bytes zip = cipher_.open(packed.file);
                const MessageZip message = MessageZip::read(zip, space_);
                message.check(id);
                copies[message.field("archivedAt")] = zip;
            }
        }
    }
    if (copies.empty()) {
        requireMarker();
        throw NotFound(say("archive.no-such-message", {{"id", id}}));
    }
    return copies.rbegin()->second;
}

void Archive::write(const BuiltPack& pack, std::optional<Time> lockedUntil) {
    orArchiveAway([&] { store_->put(pack.name, pack.bytes, lockedUntil); });
    try {
        readWhole(pack.name);
    } catch (const db::ArchiveDamage&) {
        throw db::ArchiveAway(say("archive.not-read-back", {{"object", pack.name}}));
    }
    // A share may have gone since the run began, and left its mount point to take the pack.
    requireMarker();
}

void Archive::remove(const std::string& packName) {
    orArchiveAway([&] { store_->remove(packName); });
}

std::vector<std::string> Archive::list(const std::string& folder, const std::string& after, std::size_t limit) {
    // One more, in case the marker is among them.
    std::vector<std::string> names =
        orArchiveAway([&] { return store_->list(folder, after, limit == SIZE_MAX ? limit : limit + 1); });
    std::erase(names, markerName);
    names.resize(std::min(names.size(), limit));
    return names;
}

}  // namespace marktbote::archive
