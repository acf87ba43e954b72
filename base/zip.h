// Zip archives of any size, read by their central directory as other programs do. A damaged one throws BadInput.
//
// Poco reads the local headers instead, which can show other files than unzip does, and may search for ever.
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
};
using ZipEntries = std::vector<ZipEntry>;

bool isZip(std::string_view bytes);

/// Its files, without the folders. Throws TooLarge if together they unpack to more than the space's payloadLimit.
ZipEntries readZip(const Bytes& archive, const SpoolSpace& space);
/// The same for a small one, in memory.
ZipEntries readZip(std::string_view archive, std::size_t limit);

/// Null if there is none of this name.
const Bytes* findEntry(const ZipEntries& entries, std::string_view name);

/// Without compression, so that the result shares the storage of the files.
Bytes writeZip(const ZipEntries& entries, Time modified);

}  // namespace marktbote
