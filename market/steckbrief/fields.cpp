#include "market/steckbrief/fields.h"

#include <algorithm>
#include <optional>

#include "base/enum_names.h"
#include "base/text.h"

namespace marktbote {
namespace {

/// Where a label counts. Short ones could otherwise be the start of a value.
enum class Place {
    Anywhere,
    /// Alone in its cell.
    Heading,
    Contacts,
    Names,
};

struct Caption {
    std::string_view text;
    Label label;
    Place place = Place::Anywhere;
};

/// The longer ones first, where one starts like another.
constexpr auto captions = std::to_array<Caption>({
    {"Unternehmensname des Marktpartners laut Handelsregister", Label::Company},
    {"Unternehmensname des Marktpartners", Label::Company},
    {"Unternehmensname", Label::Company},
    {"Marktpartner-ID und Marktrolle", Label::MpId},
    {"Marktpartner-ID", Label::MpId},
    {"MP-ID", Label::MpId},
    {"Kontakt Marktpartner", Label::Contacts},
    {"Kontakt Technik", Label::Contacts},
    {"Ansprechpartner", Label::Person},
    {"Ansprechpartnerin", Label::Person},
    {"Name", Label::Name, Place::Contacts},
    {"Telefon", Label::Other, Place::Contacts},
    {"Telefax", Label::Other, Place::Contacts},
    {"Fax", Label::Other, Place::Contacts},
    {"Mobil", Label::Other, Place::Contacts},
    {"E-Mail-Adresse", Label::Email, Place::Contacts},
    {"E-Mail", Label::Email, Place::Contacts},
    {"AS2-URL", Label::As2Url},
    {"IP-Adresse", Label::Other},
    {"Zusätzliche Absender-IP-Adresse", Label::Other},
    {"AS2-ID", Label::Other},
    {"AS2-Parameter", Label::Other},
    {"Öffentliches AS2-Zertifikat", Label::As2Certificate},
    {"Öffentliches TLS-Zertifikat für", Label::TlsCertificateFor},
    {"Öffentliches TLS-Zertifikat", Label::TlsCertificate},
    {"SFTP-Server Adresse", Label::SftpUrl},
    {"SFTP Server", Label::SftpServer, Place::Heading},
    {"IP-Port", Label::Port},
    {"SFTP-Client", Label::SftpClient, Place::Heading},
    {"SFTP Benutzername", Label::Username},
    {"SSH Public Key Fingerprint", Label::Fingerprint},
    {"SSH Public Key", Label::SshKey},
    {"Öffentliches S/MIME-Zertifikat", Label::SmimeCertificate},
    {"WS-URL", Label::RestUrl},
    {"Aussteller (Issuer DN)", Label::Issuer},
    {"Antragsteller (Subject DN)", Label::Subject},
    {"Alternativer Antragsteller (SAN)", Label::AlternativeName},
    {"CN", Label::Attribute, Place::Names},
    {"OU", Label::Attribute, Place::Names},
    {"O", Label::Attribute, Place::Names},
    {"L", Label::Attribute, Place::Names},
    {"ST", Label::Attribute, Place::Names},
    {"C", Label::Attribute, Place::Names},
    {"DNS-name", Label::Alternative},
    {"RFC822-Name", Label::Alternative},
    {"Netzwerk", Label::Other, Place::Heading},
    {"AS2-Zertifikat", Label::Other, Place::Heading},
    {"TLS-Zertifikat", Label::Other, Place::Heading},
    {"S/MIME Zertifikat", Label::Other, Place::Heading},
    {"Nachfolgend", Label::Other},
    {"Hinweis", Label::Other},
    {"Ausgestellte Zertifikate mit", Label::Other},
});

/// What the annexes, and Word itself, have where nothing was filled in; and what is added to their labels.
constexpr auto placeholders = words(
    "<Name>", "ggf. weitere <MP-ID>", "ggf. weitere <MPID>", "ggf. weitere <Marktrolle>", "ggf. weitere", "<MP-ID>",
    "<MPID>", "<Marktrolle>", "<Nachname>, <Vorname>", "<Nachname>", "<Vorname>", "<E-Mail-Adresse>",
    "<String des Zertifikats>", "<String des Schlüssels>", "<Common Name>", "<Organisationseinheit>", "<Organisation>",
    "<Ort>", "<Bundesland>", "<Land>", "<Domänenname>", "<Mailadresse> oder <Domainname>", "https://xxx.com/xxx",
    "xxx.com/xxx", "z. B. sftp://servera.com/wurzelverzeichnis", "sftp://servera.com/wurzelverzeichnis",
    "Klicken oder tippen Sie hier, um Text einzugeben.", "Klicken Sie hier, um Text einzugeben.",
    "Click or tap here to enter text.", "(weitere optional)", "(optional)", "(Empfang)", "(Firewall)",
    "(Standard SFTP)", "(Inhaltsdatensicherung für Senden & Empfang)", "³¹");

constexpr std::size_t noMatch = std::string_view::npos;

bool isBlank(char c) {
    return c == ' ' || c == '\n' || c == '\t';
}

/// The length of a German special letter at the start, in either case or written out, if `wanted` starts with it.
std::size_t matchUmlaut(std::string_view text, std::string_view wanted) {
    constexpr std::array spellings{words("ä", "Ä", "ae"), words("ö", "Ö", "oe"), words("ü", "Ü", "ue")};
    for (const auto& letter : spellings) {
        const auto isLetter = [&](std::string_view each) {
            return equalsIgnoringCase(text.substr(0, each.size()), each);
        };
        if ((wanted.starts_with(letter[0]) || wanted.starts_with(letter[1])) && std::ranges::any_of(letter, isLetter)) {
            return 2;
        }
    }
    return 0;
}

/// How much of `text` spells `wanted`. Spaces, hyphens and line ends count for nothing in either.
std::size_t matchWords(std::string_view text, std::string_view wanted) {
    std::size_t at = 0;
    while (!wanted.empty()) {
        const std::string_view rest = text.substr(at);
        if (wanted.front() == ' ' || wanted.front() == '-') {
            wanted.remove_prefix(1);
        } else if (const std::size_t length = matchUmlaut(rest, wanted)) {
            at += length;
            wanted.remove_prefix(2);
        } else if (equalsIgnoringCase(rest.substr(0, 1), wanted.substr(0, 1))) {
            ++at;
            wanted.remove_prefix(1);
        } else if (at > 0 && (rest.starts_with(' ') || rest.starts_with('-') || rest.starts_with('\n') ||
                              rest.starts_with("–"))) {
            at += rest.starts_with("–") ? 3U : 1U;
        } else {
            return noMatch;
        }
    }
    return at;
}

/// Bullets, numbers and the marks of a quoted mail.
std::size_t lengthOfLeadIn(std::string_view text) {
    std::size_t at = std::min(text.size(), text.find_first_not_of(" \t>|*\"-"));
    if (text.size() > at + 1 && isDigit(text[at]) && (text[at + 1] == '.' || text[at + 1] == ')')) {
        at = std::min(text.size(), text.find_first_not_of(" \t", at + 2));
    }
    return at;
}

struct Found {
    const Caption* caption;
    std::size_t length;
};

std::optional<Found> findLabel(std::string_view text, const std::vector<Place>& places) {
    const std::size_t start = lengthOfLeadIn(text);
    for (const Caption& caption : captions) {
        const std::size_t length =
            std::ranges::count(places, caption.place) > 0 ? matchWords(text.substr(start), caption.text) : noMatch;
        if (length == noMatch) {
            continue;
        }
        std::string_view after = text.substr(start + length);
        const bool endsWord =
            after.empty() || isBlank(after.front()) || std::string_view(":=|(").find(after.front()) != noMatch;
        after.remove_prefix(std::min(after.size(), after.find_first_not_of(" :")));
        const bool endsCell = after.empty() || after.front() == '\n' || after.front() == '\t' || after.front() == '|';
        if (endsWord && (endsCell || caption.place != Place::Heading)) {
            return Found{&caption, start + length};
        }
    }
    return std::nullopt;
}

std::string withoutPlaceholders(std::string_view value) {
    std::string kept;
    while (!value.empty()) {
        std::size_t length = noMatch;
        for (const std::string_view placeholder : placeholders) {
            length = length == noMatch ? matchWords(value, placeholder) : length;
        }
        kept += length == noMatch ? value.substr(0, 1) : "";
        value.remove_prefix(length == noMatch ? 1 : length);
    }
    return kept;
}

/// The places that are open once this label has been read.
std::vector<Place> placesAfter(const Caption& caption, std::vector<Place> places) {
    using enum Label;
    if (caption.label == Contacts || caption.label == Person) {
        return {Place::Anywhere, Place::Heading, Place::Contacts};
    }
    if (caption.label == Issuer || caption.label == Subject) {
        return {Place::Anywhere, Place::Heading, Place::Names};
    }
    const bool staysInSection = caption.place == Place::Contacts || caption.place == Place::Names;
    return staysInSection ? std::move(places) : std::vector{Place::Anywhere, Place::Heading};
}

/// A heading may be a merged cell to the left of its rows.
bool isFollowedByLabels(const Caption& caption) {
    using enum Label;
    constexpr std::array headings{Contacts, Person, Issuer, Subject, AlternativeName, SmimeCertificate};
    return caption.place == Place::Heading || std::ranges::count(headings, caption.label) > 0;
}

}  // namespace

std::vector<Field> findFields(std::string_view text) {
    std::vector<Field> fields;
    std::vector<Place> places{Place::Anywhere, Place::Heading};
    bool isAfterHeading = true;
    while (!text.empty()) {
        if (const auto found = findLabel(text, places)) {
            fields.push_back({found->caption->label, found->caption->text, ""});
            places = placesAfter(*found->caption, std::move(places));
            isAfterHeading = isFollowedByLabels(*found->caption);
            text.remove_prefix(found->length);
        }
        // Otherwise a label starts a line, so that a value which reads like one stays a value.
        const std::string_view piece =
            text.substr(0, std::min(text.find_first_of(isAfterHeading ? "\t\n" : "\n"), text.size() - 1) + 1);
        if (!fields.empty()) {
            fields.back().value += piece;
        }
        text.remove_prefix(piece.size());
    }
    for (Field& field : fields) {
        field.value = withoutPlaceholders(field.value);
    }
    return fields;
}

bool startsWithLabel(std::string_view line) {
    return findLabel(line, {Place::Anywhere, Place::Heading, Place::Contacts, Place::Names}).has_value();
}

}  // namespace marktbote
