// Zip archives of any size, by libzip, which reads the central directory as other programs do. One that is damaged, or
// that programs could read in two ways, throws BadInput.
#pragma once

#include <string>
#include <vector>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/spool.h"

namespace marktbote {

struct ZipEntry {
    std::string name;
    Bytes content;
    /// Where its bytes begin, if it was read from a zip that has it without compression.
    std::uint64_t start = 0;
};
using ZipEntries = std::vector<ZipEntry>;

bool isZip(std::string_view bytes);

/// Its files, without the folders. Throws TooLarge if together they unpack to more than the space's payloadLimit.
ZipEntries readZip(const Bytes& zip, const SpoolSpace& space);
/// The same for a small one, in memory.
ZipEntries readZip(std::string_view zip, std::size_t limit);

/// Null if there is none of this name.
const Bytes* findEntry(const ZipEntries& entries, std::string_view name);

/// Without compression, so that the result shares the entries' bytes and takes no room. There must be at least one.
Bytes writeZip(const ZipEntries& entries, Time modified);

struct WrittenZip {
    Bytes bytes;
    /// Where the bytes of each entry begin.
    std::vector<std::uint64_t> starts;
};
/// As above, but the entries from `firstToDeflate` on are deflated where that is worthwhile.
WrittenZip writeZip(const ZipEntries& entries, Time modified, std::size_t firstToDeflate, const SpoolSpace& space);

}  // namespace marktbote
