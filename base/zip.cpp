#include "base/zip.h"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>

#include "base/compression.h"
#include "base/error.h"
#include "base/text.h"

namespace marktbote {
namespace {

// The layout is that of PKWARE's APPNOTE, section 4.3.
constexpr std::string_view localMark = "PK\x03\x04";
constexpr std::string_view centralMark = "PK\x01\x02";
constexpr std::string_view endMark = "PK\x05\x06";
constexpr std::string_view wideEndMark = "PK\x06\x06";
constexpr std::string_view wideLocatorMark = "PK\x06\x07";
/// In a field of 32 bits: the true value is in the Zip64 extension.
constexpr std::uint64_t isElsewhere = 0xFFFFFFFF;

[[noreturn]] void refuseDamagedZip() {
    throw BadInput("the zip file is cut short or damaged");
}

std::uint64_t littleAt(std::string_view bytes, std::size_t offset, std::size_t width) {
    if (offset + width > bytes.size()) {
        refuseDamagedZip();
    }
    std::uint64_t value = 0;
    for (std::size_t index = width; index-- > 0;) {
        value = value << 8U | static_cast<unsigned char>(bytes[offset + index]);
    }
    return value;
}

std::string little(std::uint64_t value, std::size_t width) {
    std::string bytes;
    for (; bytes.size() < width; value >>= 8U) {
        bytes += static_cast<char>(value & 0xFFU);
    }
    return bytes;
}

std::uint64_t checksumOf(const Bytes& content) {
    uLong sum = 0;
    content.streamTo([&](std::string_view piece) {
        sum = crc32_z(sum, reinterpret_cast<const Bytef*>(piece.data()), piece.size());
    });
    return sum;
}

std::string readCentralDirectory(const Bytes& archive) {
    constexpr std::size_t longestEnd = 22 + 65535 + 20;
    constexpr std::size_t locatorSize = 20;
    constexpr std::uint64_t largest = 1'000'000;
    const std::string tail = archive.tail(longestEnd);
    const auto end = tail.rfind(endMark);
    if (end == std::string::npos) {
        refuseDamagedZip();
    }
    std::uint64_t size = littleAt(tail, end + 12, 4);
    std::uint64_t start = littleAt(tail, end + 16, 4);
    if (end >= locatorSize && tail.compare(end - locatorSize, 4, wideLocatorMark) == 0) {
        const std::string wideEnd = archive.slice(littleAt(tail, end - locatorSize + 8, 8)).head(56);
        size = littleAt(wideEnd, 40, 8);
        start = littleAt(wideEnd, 48, 8);
    }
    if (size > largest) {
        throw TooLarge("the zip file has too many files; give only the file that is meant");
    }
    std::string directory = archive.slice(start, size).text();
    if (directory.size() != size) {
        refuseDamagedZip();
    }
    return directory;
}

struct ZipRecord {
    std::string name;
    std::uint64_t flags = 0;
    std::uint64_t method = 0;
    std::uint64_t checksum = 0;
    std::uint64_t packedSize = 0;
    std::uint64_t size = 0;
    std::uint64_t offset = 0;
};

void widen(ZipRecord& record, std::string_view extra) {
    while (extra.size() >= 4 && littleAt(extra, 0, 2) != 1) {
        extra.remove_prefix(std::min<std::size_t>(extra.size(), 4 + littleAt(extra, 2, 2)));
    }
    std::size_t at = 4;
    for (std::uint64_t* value : {&record.size, &record.packedSize, &record.offset}) {
        if (*value == isElsewhere) {
            *value = littleAt(extra, at, 8);
            at += 8;
        }
    }
}

ZipRecord takeRecord(std::string_view& directory) {
    constexpr std::size_t fixedSize = 46;
    const std::size_t nameSize = littleAt(directory, 28, 2);
    const std::size_t extraSize = littleAt(directory, 30, 2);
    const std::size_t wholeSize = fixedSize + nameSize + extraSize + littleAt(directory, 32, 2);
    if (!directory.starts_with(centralMark) || wholeSize > directory.size()) {
        refuseDamagedZip();
    }
    ZipRecord record{.name = toUtf8(directory.substr(fixedSize, nameSize)),
                     .flags = littleAt(directory, 8, 2),
                     .method = littleAt(directory, 10, 2),
                     .checksum = littleAt(directory, 16, 4),
                     .packedSize = littleAt(directory, 20, 4),
                     .size = littleAt(directory, 24, 4),
                     .offset = littleAt(directory, 42, 4)};
    widen(record, directory.substr(fixedSize + nameSize, extraSize));
    directory.remove_prefix(wholeSize);
    return record;
}

Bytes unpackRecord(const ZipRecord& record, const Bytes& archive, const SpoolSpace& space) {
    constexpr std::size_t headerSize = 30;
    if ((record.flags & 1U) != 0) {
        throw BadInput("the zip file has a password; unpack it first");
    }
    if (record.method != 0 && record.method != Z_DEFLATED) {
        throw BadInput("the zip file is packed in a rare way; unpack it first");
    }
    const std::string header = archive.slice(record.offset).head(headerSize);
    Bytes content = archive.slice(record.offset + headerSize + littleAt(header, 26, 2) + littleAt(header, 28, 2),
                                  record.packedSize);
    if (record.method == Z_DEFLATED) {
        Spool plain(space);
        std::uint64_t size = 0;
        inflateTo(content, Wrapper::None, [&](std::string_view piece) {
            size += piece.size();
            size > record.size ? refuseDamagedZip() : plain.write(piece);
        });
        content = plain.finish();
    }
    if (content.size() != record.size || checksumOf(content) != record.checksum) {
        refuseDamagedZip();
    }
    return content;
}

std::string dosTimeOf(Time moment) {
    const std::string text = formatTime(moment);
    const auto part = [&](std::size_t at, std::size_t digits) {
        return parseUnsigned(text.substr(at, digits)).value_or(0);
    };
    return little(part(11, 2) << 11U | part(14, 2) << 5U | part(17, 2) / 2, 2) +
           little((part(0, 4) - 1980) << 9U | part(5, 2) << 5U | part(8, 2), 2);
}

std::string writeEnd(std::uint64_t count, std::uint64_t size, std::uint64_t start) {
    std::string end;
    if (start >= isElsewhere) {
        end = std::string(wideEndMark) + little(44, 8) + little(45, 2) + little(45, 2) + little(0, 8);
        end += little(count, 8) + little(count, 8) + little(size, 8) + little(start, 8);
        end += std::string(wideLocatorMark) + little(0, 4) + little(start + size, 8) + little(1, 4);
    }
    end += std::string(endMark) + little(0, 4) + little(count, 2) + little(count, 2);
    return end + little(size, 4) + little(std::min(start, isElsewhere), 4) + little(0, 2);
}

}  // namespace

bool isZip(std::string_view bytes) {
    return bytes.starts_with(localMark);
}

ZipEntries readZip(const Bytes& archive, const SpoolSpace& space) {
    const std::string directory = readCentralDirectory(archive);
    std::uint64_t room = space.payloadLimit;
    ZipEntries entries;
    for (std::string_view rest = directory; !rest.empty();) {
        const ZipRecord record = takeRecord(rest);
        if (record.size > room) {
            throw TooLarge("the zip file unpacks to too much; give only the file that is meant");
        }
        if (findEntry(entries, record.name)) {
            throw BadInput(fmt::format("the zip file has two files called {}", inQuotes(record.name)));
        }
        room -= record.size;
        if (!record.name.ends_with('/')) {
            entries.push_back({record.name, unpackRecord(record, archive, space)});
        }
    }
    return entries;
}

ZipEntries readZip(std::string_view archive, std::size_t limit) {
    return readZip(Bytes(std::string(archive)), {.payloadLimit = limit, .memoryLimit = limit + 1});
}

const Bytes* findEntry(const ZipEntries& entries, std::string_view name) {
    const auto found = std::ranges::find(entries, name, &ZipEntry::name);
    return found == entries.end() ? nullptr : &found->content;
}

Bytes writeZip(const ZipEntries& entries, Time modified) {
    constexpr std::uint64_t namesAreUtf8 = 0x800;
    std::vector<Bytes> pieces;
    std::string directory;
    std::uint64_t offset = 0;
    for (const auto& [name, content] : entries) {
        const bool isWide = offset + content.size() >= isElsewhere;
        const std::string wideSizes = little(content.size(), 8) + little(content.size(), 8);
        const std::string localExtra = isWide ? little(1, 2) + little(16, 2) + wideSizes : "";
        const std::string centralExtra = isWide ? little(1, 2) + little(24, 2) + wideSizes + little(offset, 8) : "";
        const std::string version = little(isWide ? 45 : 20, 2);
        const std::string size = little(isWide ? isElsewhere : content.size(), 4);
        const std::string common = join({version, little(namesAreUtf8, 2), little(0, 2), dosTimeOf(modified),
                                         little(checksumOf(content), 4), size, size, little(name.size(), 2)},
                                        "");
        const Bytes header(join({std::string(localMark), common, little(localExtra.size(), 2), name, localExtra}, ""));
        directory += join({std::string(centralMark), version, common, little(centralExtra.size(), 2), little(0, 10),
                           little(isWide ? isElsewhere : offset, 4), name, centralExtra},
                          "");
        pieces.insert(pieces.end(), {header, content});
        offset += header.size() + content.size();
    }
    pieces.emplace_back(directory + writeEnd(entries.size(), directory.size(), offset));
    return Bytes::join(std::move(pieces));
}

}  // namespace marktbote
