#include "base/zip.h"

#include <algorithm>
#include <deque>
#include <optional>
#include <tuple>

#include "base/error.h"
#include "base/text.h"
#include "base/zip_directory.h"
#include "base/zip_source.h"
#include "base/zip_target.h"

namespace marktbote {
namespace {

using Archive = std::unique_ptr<zip_t, void (*)(zip_t*)>;

/// Null if it is no zip file.
Archive openArchive(ZipSource& source, int flags) {
    ZipSource::Handle handle = source.newHandle();
    Archive archive(zip_open_from_source(handle.get(), flags, nullptr), zip_discard);
    if (archive) {
        std::ignore = handle.release();
    }
    source.rethrowFailure();
    return archive;
}

/// Fills `source`, which must outlive the archive.
Archive openForReading(const Bytes& zip, std::optional<ZipSource>& source) {
    const ZipDirectory directory(zip);
    Archive archive = openArchive(source.emplace(directory.zipForLibzip()), ZIP_RDONLY);
    if (!archive) {
        // libzip refuses a whole archive for one name that is marked as UTF-8 and is not. Backups of version 0.1.0
        // mark every name so, whatever the file system had.
        archive = openArchive(source.emplace(directory.zipWithoutUtf8Marks()), ZIP_RDONLY);
    }
    if (!archive) {
        refuseDamagedZip();
    }
    return archive;
}

/// libzip compares the checksum at the end.
void streamEntry(zip_t& archive, const ZipSource& source, const zip_stat_t& facts, const Sink& sink) {
    const std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> file(zip_fopen_index(&archive, facts.index, 0), zip_fclose);
    std::string piece(std::min<std::uint64_t>(facts.size, 65535) + 1, '\0');
    std::uint64_t size = 0;
    while (true) {
        const zip_int64_t count = file ? zip_fread(file.get(), piece.data(), piece.size()) : -1;
        source.rethrowFailure();
        size += static_cast<std::uint64_t>(std::max<zip_int64_t>(count, 0));
        if (count < 0 || size > facts.size || (count == 0 && size < facts.size)) {
            refuseDamagedZip();
        }
        if (count == 0) {
            return;
        }
        sink({piece.data(), static_cast<std::size_t>(count)});
    }
}

Bytes unpackEntry(zip_t& archive, const ZipSource& source, const zip_stat_t& facts, const SpoolSpace& space) {
    if (facts.encryption_method != ZIP_EM_NONE) {
        throw BadInput(say("base.zip-password"));
    }
    if (facts.comp_method == ZIP_CM_STORE) {
        // It is checked, and then left where it is: a copy of a backup's ledger would need as much disk again.
        streamEntry(archive, source, facts, [](std::string_view /*piece*/) {});
        return source.lastRead(facts.size);
    }
    if (facts.comp_method != ZIP_CM_DEFLATE) {
        throw BadInput(say("base.zip-rare-method"));
    }
    Spool plain(space);
    streamEntry(archive, source, facts, plain.sink());
    return plain.finish();
}

bool addEntry(zip_t& archive, const std::string& name, ZipTarget::File& content, Time modified) {
    ZipSource::Handle handle = content.newHandle();
    const zip_int64_t added = zip_file_add(&archive, name.c_str(), handle.get(), ZIP_FL_ENC_GUESS);
    if (added < 0) {
        return false;
    }
    std::ignore = handle.release();
    const auto index = static_cast<zip_uint64_t>(added);
    // Without Unix permissions, since libzip's default would let everybody write to the unpacked file.
    return zip_set_file_compression(&archive, index, content.isDeflated() ? ZIP_CM_DEFLATE : ZIP_CM_STORE, 0) == 0 &&
           zip_file_set_external_attributes(&archive, index, 0, ZIP_OPSYS_DOS, 0) == 0 &&
           zip_file_set_mtime(&archive, index, std::chrono::system_clock::to_time_t(modified), 0) == 0;
}

}  // namespace

bool isZip(std::string_view bytes) {
    return bytes.starts_with("PK\x03\x04");
}

ZipEntries readZip(const Bytes& zip, const SpoolSpace& space) {
    std::optional<ZipSource> source;
    const Archive archive = openForReading(zip, source);
    std::uint64_t room = space.payloadLimit;
    ZipEntries entries;
    const auto count = static_cast<zip_uint64_t>(zip_get_num_entries(archive.get(), 0));
    for (zip_uint64_t index = 0; index < count; ++index) {
        zip_stat_t facts;
        if (zip_stat_index(archive.get(), index, ZIP_FL_ENC_RAW, &facts) != 0) {
            refuseDamagedZip();
        }
        if (facts.size > room) {
            throw TooLarge(say("base.zip-too-large"));
        }
        room -= facts.size;
        const std::string name = toUtf8(facts.name);
        if (findEntry(entries, name)) {
            throw BadInput(say("base.zip-name-twice", {{"name", inQuotes(name)}}));
        }
        if (!name.ends_with('/')) {
            Bytes content = unpackEntry(*archive, *source, facts, space);
            const bool isInPlace = facts.comp_method == ZIP_CM_STORE && facts.size > 0;
            entries.push_back({name, std::move(content), isInPlace ? source->position() - facts.size : 0});
        }
    }
    return entries;
}

ZipEntries readZip(std::string_view zip, std::size_t limit) {
    return readZip(Bytes(std::string(zip)), {.payloadLimit = limit, .memoryLimit = limit + 1});
}

const Bytes* findEntry(const ZipEntries& entries, std::string_view name) {
    const auto found = std::ranges::find(entries, name, &ZipEntry::name);
    return found == entries.end() ? nullptr : &found->content;
}

Bytes writeZip(const ZipEntries& entries, Time modified) {
    return writeZip(entries, modified, entries.size(), {}).bytes;
}

WrittenZip writeZip(const ZipEntries& entries, Time modified, std::size_t firstToDeflate, const SpoolSpace& space) {
    ZipTarget target;
    std::deque<ZipTarget::File> files;
    Archive archive = openArchive(target, ZIP_TRUNCATE);
    if (!archive) {
        throw Unavailable(say("base.zip-cannot-begin"));
    }
    const bool areAdded = std::ranges::all_of(entries, [&](const ZipEntry& entry) {
        const auto deflated = files.size() < firstToDeflate ? std::nullopt : deflateForZip(entry.content, space);
        ZipTarget::File& file =
            deflated ? files.emplace_back(*deflated, target) : files.emplace_back(entry.content, target);
        return addEntry(*archive, entry.name, file, modified);
    });
    if (areAdded && zip_close(archive.get()) == 0) {
        // Closing has freed it.
        std::ignore = archive.release();
    }
    // Also after a success, since libzip does not ask how the closing of a file went.
    target.rethrowFailure();
    std::ranges::for_each(files, &ZipSource::rethrowFailure);
    if (archive) {
        throw Error(say("base.zip-cannot-write", {{"reason", zip_strerror(archive.get())}}));
    }
    return {target.written(), target.starts()};
}

}  // namespace marktbote
