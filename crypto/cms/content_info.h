// The outer shell that all CMS structures share (RFC 5652 section 3), and the small types inside them.
#pragma once

#include "base/enum_names.h"
#include "crypto/cms/ber.h"

namespace marktbote::cms {

enum class ContentKind { Enveloped, AuthEnveloped, Signed, Compressed };
constexpr auto namesOf(ContentKind /*tag*/) {
    return words("EnvelopedData", "AuthEnvelopedData", "SignedData", "CompressedData");
}

/// Decides by the first bytes, since labels on the way are often wrong. Nothing if these are not CMS.
std::optional<ContentKind> kindOf(const Bytes& bytes);

/// Moves the reader to the first field of the structure inside the ContentInfo.
ContentKind enterContent(ber::Reader& reader);

/// The ContentInfo around a structure with these fields.
Bytes wrapContent(ContentKind kind, std::vector<Bytes> fields);

/// Object identifiers go by OpenSSL's numbers for them.
std::string encodeOid(int nid);

struct AlgorithmIdentifier {
    /// NID_undef if OpenSSL does not know it.
    int nid = 0;
    /// OpenSSL's name in lower case, or the dotted form.
    std::string name;
    /// As encoded; empty if absent.
    std::string parameters;

    static AlgorithmIdentifier read(ber::Reader& reader);
    std::string encode() const;
};

}  // namespace marktbote::cms
