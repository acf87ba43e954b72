// Deflate in its wrappers. Damaged or cut-off input throws BadInput.
#pragma once

#include <optional>

#include "base/bytes.h"

namespace marktbote {

/// Files are gzip (RFC 1952); CMS CompressedData and the ledger's chunks are zlib (RFC 1950).
enum class Wrapper { Gzip, Zlib };

void deflateTo(const Bytes& plain, Wrapper wrapper, const Sink& sink);

/// To the zlib wrapper, at a fraction of the cost of streaming. Nothing if the result would be larger than `largest`.
std::optional<std::string> deflateQuickly(std::string_view plain, std::size_t largest);

/// The sink bounds the output, by throwing. A gzip file may have several members.
void inflateTo(const Bytes& compressed, Wrapper wrapper, const Sink& sink);

bool isGzip(const Bytes& bytes);

}  // namespace marktbote
