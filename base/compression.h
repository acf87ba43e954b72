// Deflate in its wrappers. Damaged or cut-off input throws BadInput.
//
// libdeflate and ISA-L get only bytes of our own, for speed. What others have compressed is unpacked by zlib.
#pragma once

#include <optional>
#include <span>

#include "base/spool.h"

namespace marktbote {

/// Files are gzip (RFC 1952); CMS CompressedData and the ledger's chunks are zlib (RFC 1950).
enum class Wrapper { Gzip, Zlib };

/// The result may differ with the processor and the version of the libraries.
void deflateTo(const Bytes& plain, Wrapper wrapper, const Sink& sink);
Bytes gzipOf(const Bytes& plain, const SpoolSpace& space);
/// By zlib, which is slow, but gives the same bytes on every gateway and in every release.
void deflateRepeatably(const Bytes& plain, Wrapper wrapper, const Sink& sink);

/// For a chunk of the ledger, in the zlib wrapper. Nothing if the result would be larger than `largest`.
std::optional<std::string> deflateQuickly(const Bytes& plain, std::size_t largest);
/// The way back, into `room`. Nothing if it does not fit or is damaged, and then inflateTo can say which.
std::optional<std::string_view> inflateQuickly(std::string_view deflated, std::span<char> room);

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
