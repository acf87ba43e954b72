// Streaming deflate in its wrappers. Damaged or cut-off input throws BadInput.
#pragma once

#include "base/bytes.h"

namespace marktbote {

/// Files are gzip (RFC 1952); CMS CompressedData and the ledger's chunks are zlib (RFC 1950). Zip has none.
enum class Wrapper { Gzip, Zlib, None };
enum class Effort { Fast, Thorough };

void deflateTo(const Bytes& plain, Wrapper wrapper, Effort effort, const Sink& sink);

/// The sink bounds the output, by throwing. A gzip file may have several members.
void inflateTo(const Bytes& compressed, Wrapper wrapper, const Sink& sink);

bool isGzip(const Bytes& bytes);

}  // namespace marktbote
