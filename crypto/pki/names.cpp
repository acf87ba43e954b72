#include "crypto/pki/names.h"

#include <glib.h>
#include <openssl/err.h>

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include "base/error.h"
#include "base/text.h"
#include "crypto/openssl.h"

namespace marktbote {
namespace {

using namespace openssl;
using GlibText = Owner<gchar, g_free>;

/// Case, Unicode form and runs of white space make no difference (RFC 4518).
std::string fold(const std::string& value) {
    if (value.find('\0') != std::string::npos) {
        // It must not pass for its first part.
        return "#" + toHex(value);
    }
    const GlibText folded(g_utf8_casefold(toUtf8(value).c_str(), -1));
    const GlibText normal(g_utf8_normalize(folded.get(), -1, G_NORMALIZE_NFKC));
    std::vector<std::string> pieces = split(normal ? normal.get() : "", ' ');
    std::erase(pieces, "");
    return join(pieces, " ");
}

std::string dotted(const ASN1_OBJECT* type) {
    std::array<char, 128> text{};
    OBJ_obj2txt(text.data(), text.size(), type, 1);
    return text.data();
}

std::string textOf(const ASN1_STRING* value) {
    unsigned char* converted = nullptr;
    const int size = ASN1_STRING_to_UTF8(&converted, value);
    if (size < 0) {
        ERR_clear_error();
        return "#" + toHex(viewOf(value));
    }
    std::string text(reinterpret_cast<const char*>(converted), static_cast<std::size_t>(size));
    OPENSSL_free(converted);
    return text;
}

/// Nothing for a word that is no attribute type.
std::optional<std::string> findType(std::string_view written) {
    const std::map<std::string, std::string> aliases{{"e", "emailaddress"},
                                                     {"email", "emailaddress"},
                                                     {"s", "st"},
                                                     {"g", "gn"},
                                                     {"t", "title"},
                                                     {"plz", "postalcode"},
                                                     {"dnq", "dnqualifier"},
                                                     {"organizationidentifier", "2.5.4.97"}};
    std::string word = toLower(trim(written));
    word.erase(0, word.starts_with("oid.") ? 4 : 0);
    word = aliases.contains(word) ? aliases.at(word) : word;
    if (word.find('.') != std::string::npos && word.find_first_not_of("0123456789.") == std::string::npos) {
        return word;
    }
    // OpenSSL's own look-up minds the letter case.
    for (const int kind : {NID_commonName,
                           NID_countryName,
                           NID_localityName,
                           NID_stateOrProvinceName,
                           NID_organizationName,
                           NID_organizationalUnitName,
                           NID_pkcs9_emailAddress,
                           NID_serialNumber,
                           NID_streetAddress,
                           NID_postalCode,
                           NID_domainComponent,
                           NID_userId,
                           NID_givenName,
                           NID_surname,
                           NID_title,
                           NID_initials,
                           NID_pseudonym,
                           NID_description,
                           NID_name,
                           NID_businessCategory,
                           NID_dnQualifier,
                           NID_generationQualifier,
                           NID_postOfficeBox,
                           NID_pkcs9_unstructuredName,
                           NID_jurisdictionCountryName,
                           NID_jurisdictionLocalityName,
                           NID_jurisdictionStateOrProvinceName}) {
        if (equalsIgnoringCase(word, OBJ_nid2sn(kind)) || equalsIgnoringCase(word, OBJ_nid2ln(kind))) {
            return dotted(OBJ_nid2obj(kind));
        }
    }
    return std::nullopt;
}

/// "#0c03616263" is a value in DER, as Java writes the types that it has no name for.
std::string decodeDerValue(const std::string& value) {
    std::string der;
    for (std::size_t index = 1; index + 1 < value.size(); index += 2) {
        der += static_cast<char>(parseUnsigned(std::string_view(value).substr(index, 2), 16).value_or(0));
    }
    const Owner<ASN1_STRING, ASN1_STRING_free> decoded(fromDer(der, d2i_ASN1_PRINTABLE));
    ERR_clear_error();
    return decoded && value == "#" + toHex(der) ? textOf(decoded.get()) : value;
}

/// Adds what the backslash at the front stands for, and returns the length of the escape.
std::size_t readEscape(std::string_view text, std::string& value) {
    const std::size_t digitsAt = text[1] == 'x' ? 2 : 1;
    const auto byte = text.size() >= digitsAt + 2 ? parseUnsigned(text.substr(digitsAt, 2), 16) : std::nullopt;
    value += byte ? static_cast<char>(*byte) : text[1];
    return byte ? digitsAt + 2 : 2;
}

/// Takes one value off the front, up to a separator that another attribute follows. So a comma that nobody escaped,
/// as in "O=Netz GmbH, Berlin", stays part of its value.
std::string takeValue(std::string_view& rest, std::string_view separators) {
    const auto startsAttribute = [](std::string_view text) {
        const std::string_view word = trim(text.substr(0, text.find('=')));
        const auto fitsType = [](char c) {
            return isAlphanumeric(c) || c == '.';
        };
        return text.find('=') != std::string_view::npos && !word.empty() && std::ranges::all_of(word, fitsType);
    };
    rest = trim(rest);
    const bool inDer = rest.starts_with('#');
    bool quoted = rest.starts_with('"');
    rest.remove_prefix(quoted ? 1 : 0);
    std::string value;
    while (!rest.empty() &&
           (quoted || separators.find(rest.front()) == std::string_view::npos || !startsAttribute(rest.substr(1)))) {
        std::size_t used = 1;
        if (rest.front() == '\\' && rest.size() > 1) {
            used = readEscape(rest, value);
        } else if (quoted && rest.starts_with("\"\"")) {
            value += '"';
            used = 2;
        } else if (quoted && rest.front() == '"') {
            quoted = false;
        } else {
            value += rest.front();
        }
        rest.remove_prefix(used);
    }
    return inDer ? decodeDerValue(toLower(trim(value))) : value;
}

NameAttributes attributesOf(const X509_NAME* name) {
    NameAttributes attributes;
    for (int index = 0; index < X509_NAME_entry_count(name); ++index) {
        const X509_NAME_ENTRY* entry = X509_NAME_get_entry(name, index);
        attributes.emplace_back(OBJ_nid2sn(OBJ_obj2nid(X509_NAME_ENTRY_get_object(entry))),
                                textOf(X509_NAME_ENTRY_get_data(entry)));
    }
    return attributes;
}

}  // namespace

DistinguishedName::DistinguishedName(std::vector<Level> levels) {
    for (Level& level : levels) {
        std::ranges::sort(level);
    }
    const std::vector<Level> reversed(levels.rbegin(), levels.rend());
    levels_ = std::min(levels, reversed);
}

DistinguishedName DistinguishedName::parse(std::string_view text) {
    std::string_view rest = trim(text);
    for (const std::string_view label : {"subject=", "issuer=", "subject:", "issuer:"}) {
        rest = toLower(rest).starts_with(label) ? trim(rest.substr(label.size())) : rest;
    }
    const std::string_view separators = rest.starts_with('/') ? "/+" : ",;+";
    rest.remove_prefix(rest.starts_with('/') ? 1 : 0);
    std::vector<Level> levels(1);
    while (true) {
        const auto equals = rest.find('=');
        const auto type = equals == std::string_view::npos ? std::nullopt : findType(rest.substr(0, equals));
        if (!type) {
            throw BadInput(say("pki.not-a-name",
                               {{"given", inQuotes(text)}, {"attribute", inQuotes(trim(rest.substr(0, equals)))}}));
        }
        rest.remove_prefix(equals + 1);
        levels.back().push_back(*type + "=" + fold(takeValue(rest, separators)));
        if (rest.empty()) {
            return DistinguishedName(std::move(levels));
        }
        if (rest.front() != '+') {
            levels.emplace_back();
        }
        rest.remove_prefix(1);
    }
}

DistinguishedName DistinguishedName::of(const X509_NAME* name) {
    std::vector<Level> levels;
    for (int index = 0; index < X509_NAME_entry_count(name); ++index) {
        const X509_NAME_ENTRY* entry = X509_NAME_get_entry(name, index);
        levels.resize(static_cast<std::size_t>(X509_NAME_ENTRY_set(entry)) + 1);
        levels.back().push_back(dotted(X509_NAME_ENTRY_get_object(entry)) + "=" +
                                fold(textOf(X509_NAME_ENTRY_get_data(entry))));
    }
    return DistinguishedName(std::move(levels));
}

bool DistinguishedName::includes(const DistinguishedName& part) const {
    const auto attributesIn = [](const std::vector<Level>& levels) {
        std::set<std::string> attributes;
        for (const Level& level : levels) {
            attributes.insert(level.begin(), level.end());
        }
        return attributes;
    };
    return std::ranges::includes(attributesIn(levels_), attributesIn(part.levels_));
}

bool fits(const Certificate& certificate, const NamePattern& pattern) {
    if (pattern.subject.empty()) {
        return false;
    }
    const TlsNames names = TlsNames::of(certificate);
    const std::string& alternative = pattern.alternativeName;
    return names.subject.includes(DistinguishedName::parse(pattern.subject)) &&
           (pattern.issuer.empty() || names.issuer.includes(DistinguishedName::parse(pattern.issuer))) &&
           (alternative.empty() || std::ranges::count(certificate.hostNames(), alternative) > 0 ||
            std::ranges::count(certificate.mailAddresses(), alternative) > 0);
}

NameAttributes issuerAttributesOf(const Certificate& certificate) {
    return attributesOf(X509_get_issuer_name(certificate.handle()));
}

NameAttributes subjectAttributesOf(const Certificate& certificate) {
    return attributesOf(X509_get_subject_name(certificate.handle()));
}

TlsNames TlsNames::parse(std::string_view issuer, std::string_view subject) {
    return {DistinguishedName::parse(issuer), DistinguishedName::parse(subject)};
}

TlsNames TlsNames::of(const Certificate& certificate) {
    return {DistinguishedName::of(X509_get_issuer_name(certificate.handle())),
            DistinguishedName::of(X509_get_subject_name(certificate.handle()))};
}

}  // namespace marktbote
