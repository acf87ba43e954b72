// CompressedData (RFC 3274), which Debian's OpenSSL is built without.
#pragma once

#include "base/spool.h"

namespace marktbote::cms {

Bytes compress(const Bytes& content, const SpoolSpace& space);

/// Throws BadInput.
Bytes decompress(const Bytes& structure, const SpoolSpace& space);

}  // namespace marktbote::cms
