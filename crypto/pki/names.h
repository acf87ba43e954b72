// Distinguished names, compared as names and not as strings (RFC 5280 section 7.1).
#pragma once

#include <compare>

#include "crypto/pki/certificate.h"
#include "market/party.h"

namespace marktbote {

/// Equal whatever the letter case, the spacing, the escapes and the spelling of the attribute types. Tools disagree on
/// whether a name is written from its end, so a name also equals its reverse.
class DistinguishedName {
public:
    /// As RFC 4514, OpenSSL, Java or Windows write it. Throws BadInput.
    static DistinguishedName parse(std::string_view text);
    static DistinguishedName of(const X509_NAME* name);

    /// Whether each attribute of the other is one of this, on whatever level.
    bool includes(const DistinguishedName& part) const;

    std::strong_ordering operator<=>(const DistinguishedName&) const = default;

private:
    /// The attributes of one level, each as "OID=value".
    using Level = std::vector<std::string>;

    explicit DistinguishedName(std::vector<Level> levels);

    std::vector<Level> levels_;
};

/// What a REST partner is known by (RzÜ 10.2).
struct TlsNames {
    DistinguishedName issuer;
    DistinguishedName subject;

    static TlsNames parse(std::string_view issuer, std::string_view subject);
    static TlsNames of(const Certificate& certificate);

    std::strong_ordering operator<=>(const TlsNames&) const = default;
};

/// False for a pattern that is none. Throws BadInput for one that cannot be parsed.
bool fits(const Certificate& certificate, const NamePattern& pattern);

/// Each by its short name, such as "CN", with its value.
using NameAttributes = std::vector<std::pair<std::string, std::string>>;
NameAttributes issuerAttributesOf(const Certificate& certificate);
NameAttributes subjectAttributesOf(const Certificate& certificate);

}  // namespace marktbote
