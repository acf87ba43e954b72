// Deflate in its wrappers. Damaged or cut-off input throws BadInput.
#pragma once

#include <optional>

#include "base/spool.h"

namespace marktbote {

/// Files are gzip (RFC 1952); CMS CompressedData and the ledger's chunks are zlib (RFC 1950).
enum class Wrapper { Gzip, Zlib };

void deflateTo(const Bytes& plain, Wrapper wrapper, const Sink& sink);

/// To the zlib wrapper, at a fraction of the cost of streaming. Nothing if the result would be larger than `largest`.
std::optional<std::string> deflateQuickly(std::string_view plain, std::size_t largest);

/// What a zip file holds of an entry that is deflated.
struct RawDeflated {
    Bytes stream;
    std::uint64_t plainSize;
    std::uint32_t crc;
};
/// Nothing unless it saves a tenth. Of a large file, its start decides that.
std::optional<RawDeflated> deflateForZip(const Bytes& plain, const SpoolSpace& space);

/// The sink bounds the output, by throwing. A gzip file may have several members.
void inflateTo(const Bytes& compressed, Wrapper wrapper, const Sink& sink);

bool isGzip(const Bytes& bytes);

}  // namespace marktbote
