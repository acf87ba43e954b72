// MIME entities as ranges of the bytes that arrived.
//
// Poco and GMime both rebuild a part when they write it, which breaks signatures and MICs. So this splits and never
// rewrites. Broken framing throws BadInput.
#pragma once

#include "base/bytes.h"
#include "base/spool.h"
#include "crypto/mime/headers.h"

namespace marktbote::mime {

struct Entity {
    Headers headers;
    Bytes body;

    /// Splits at the first empty line.
    static Entity parse(const Bytes& raw);
    Bytes serialise() const;

    /// text/plain where none is stated. "x-pkcs7-..." is given as "pkcs7-...".
    ParameterisedValue contentType() const;
    bool isMultipart() const { return contentType().value.starts_with("multipart/"); }

    /// In lower case; "binary" where none is stated, as in AS2.
    std::string transferEncoding() const;
    bool isEncoded() const;
    Bytes decodedBody(const SpoolSpace& space) const;

    /// The parts of a multipart, each with its headers, byte for byte.
    std::vector<Bytes> parts() const;
};

struct Extent {
    std::uint64_t offset = 0;
    std::uint64_t size = 0;
};

/// Where in the body its parts lie.
using IsLastWanted = std::function<bool(const Extent&)>;
/// With `isLastWanted`, nothing is read beyond the first part for which that holds.
std::vector<Extent> locateParts(const Bytes& body, std::string_view boundary, const IsLastWanted& isLastWanted = {});
std::vector<Bytes> splitMultipart(const Bytes& body, std::string_view boundary);

/// With CRLF, a random boundary and no preamble. `type` may have parameters; the boundary is added to them.
Entity makeMultipart(std::string_view type, const std::vector<Bytes>& parts);

}  // namespace marktbote::mime
