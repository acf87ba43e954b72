#include <fmt/core.h>

#include "base/address.h"
#include "base/text.h"
#include "base/zip.h"
#include "market/steckbrief/steckbrief.h"

namespace marktbote {
namespace {

constexpr std::string_view contentTypes = R"(<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Override PartName="/word/document.xml"
 ContentType="application/vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"/>
</Types>)";

constexpr std::string_view relationships = R"(<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Id="rId1" Target="word/document.xml"
 Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>
</Relationships>)";

/// A title and a table of two columns, on A4. Lengths are in twentieths of a point.
constexpr std::string_view page = R"(<?xml version="1.0" encoding="UTF-8" standalone="yes"?>
<w:document xmlns:w="http://schemas.openxmlformats.org/wordprocessingml/2006/main"><w:body>{0}
<w:tbl><w:tblPr><w:tblW w:w="9600" w:type="dxa"/><w:tblBorders>
<w:top {2}/><w:left {2}/><w:bottom {2}/><w:right {2}/><w:insideH {2}/><w:insideV {2}/></w:tblBorders>
<w:tblLayout w:type="fixed"/>
<w:tblCellMar>
<w:top w:w="40" w:type="dxa"/><w:left w:w="80" w:type="dxa"/><w:bottom w:w="40" w:type="dxa"/></w:tblCellMar>
</w:tblPr><w:tblGrid><w:gridCol w:w="3000"/><w:gridCol w:w="6600"/></w:tblGrid>
{1}</w:tbl><w:p/>
<w:sectPr><w:pgSz w:w="11906" w:h="16838"/>
<w:pgMar w:top="1134" w:right="1134" w:bottom="1134" w:left="1134"/></w:sectPr>
</w:body></w:document>)";

constexpr std::string_view border = R"(w:val="single" w:sz="4" w:color="999999")";
constexpr std::string_view plainFont = R"(<w:rFonts w:ascii="Arial" w:hAnsi="Arial"/><w:sz w:val="19"/>)";
constexpr std::string_view boldFont = R"(<w:rFonts w:ascii="Arial" w:hAnsi="Arial"/><w:b/><w:sz w:val="19"/>)";
constexpr std::string_view titleFont = R"(<w:rFonts w:ascii="Arial" w:hAnsi="Arial"/><w:b/><w:sz w:val="32"/>)";
/// Small enough for a line of base64 not to be broken.
constexpr std::string_view keyFont = R"(<w:rFonts w:ascii="Courier New" w:hAnsi="Courier New"/><w:sz w:val="14"/>)";

std::string paragraphsOf(std::string_view text, std::string_view font) {
    std::string xml;
    for (const std::string& line : split(trim(text), '\n')) {
        const std::string escaped =
            replaceAll(replaceAll(replaceAll(printable(line), "&", "&amp;"), "<", "&lt;"), ">", "&gt;");
        xml +=
            fmt::format(R"(<w:p><w:r><w:rPr>{}</w:rPr><w:t xml:space="preserve">{}</w:t></w:r></w:p>)", font, escaped);
    }
    return xml;
}

class Table {
public:
    void heading(std::string_view text) {
        constexpr std::string_view merged =
            R"(<w:tcPr><w:gridSpan w:val="2"/><w:shd w:val="clear" w:fill="E7ECF1"/></w:tcPr>)";
        xml_ += fmt::format("<w:tr><w:tc>{}{}</w:tc></w:tr>\n", merged, paragraphsOf(text, boldFont));
    }

    void row(std::string_view label, std::string_view value, std::string_view font = plainFont) {
        xml_ += fmt::format("<w:tr><w:tc>{}</w:tc><w:tc>{}</w:tc></w:tr>\n", paragraphsOf(label, plainFont),
                            paragraphsOf(value, font));
    }

    void sshKey(const FormSshKey& key) {
        row("SSH Public Key Fingerprint", key.fingerprint);
        row("SSH Public Key", key.key, keyFont);
    }

    void name(std::string_view title, const FormName& name) {
        heading(title);
        for (const std::string type : {"CN", "OU", "O", "L", "ST", "C"}) {
            const auto found = std::ranges::find(name, type, &FormName::value_type::first);
            const bool isOptional = type == "OU" || type == "L" || type == "ST";
            row(type + (isOptional ? " (optional)" : ""), found == name.end() ? "" : found->second);
        }
    }

    void names(const FormCertificate& certificate, std::string_view alternativeLabel) {
        name("1. Aussteller (Issuer DN)", certificate.issuer);
        name("2. Antragsteller (Subject DN)", certificate.subject);
        heading("3. Alternativer Antragsteller (SAN)");
        row(alternativeLabel, certificate.alternativeName);
    }

    const std::string& xml() const { return xml_; }

private:
    std::string xml_;
};

void addGeneral(Table& table, const Steckbrief& form, const SteckbriefExtras& extras, std::string_view channel) {
    table.row("Unternehmensname des Marktpartners laut Handelsregister", form.company);
    table.row("Marktpartner-ID und Marktrolle", fmt::format("{}  {}", form.mpIds.front().text(), extras.role));
    const Contact contact = form.contacts.empty() ? Contact{} : form.contacts.front();
    for (const std::string_view section : {"Marktpartner", "Technik"}) {
        table.heading(fmt::format("Kontakt {} {}", section, channel));
        table.heading("1. Ansprechpartner");
        table.row("Name", contact.name);
        table.row("Telefon", extras.phone);
        table.row("E-Mail", contact.email);
    }
}

void addAs2(Table& table, const Steckbrief& form, const SteckbriefExtras& extras) {
    table.heading("Netzwerk");
    table.row("AS2-URL", form.address);
    table.row("IP-Adresse (Firewall)", extras.ipAddress);
    table.row("Zusätzliche Absender-IP-Adresse (optional)", "");
    table.heading("AS2-Zertifikat");
    table.row("AS2-ID", form.mpIds.front().text());
    table.row("Öffentliches AS2-Zertifikat", form.certificate, keyFont);
    table.heading("TLS-Zertifikat");
    table.row("Öffentliches TLS-Zertifikat", form.tlsCertificate, keyFont);
}

void addSftp(Table& table, const Steckbrief& form) {
    table.heading("SFTP Server");
    table.row("SFTP-Server Adresse (Empfang)", form.address);
    table.row("IP-Port (Firewall)", std::to_string(parseUrl(form.address).value().port));
    table.sshKey(form.server);
    table.heading("SFTP-Client");
    table.row("SFTP Benutzername", form.clientUsername);
    table.sshKey(form.client);
    table.heading("S/MIME Zertifikat");
    table.row("Öffentliches S/MIME-Zertifikat (Inhaltsdatensicherung für Senden & Empfang)", form.certificate, keyFont);
}

void addRest(Table& table, const Steckbrief& form) {
    table.heading("Netzwerk");
    table.row("WS-URL", form.address);
    table.row("Öffentliches TLS-Zertifikat für", form.mpIds.front().text());
    table.names(form.tlsNames.front(), "DNS-name");
    table.heading("Öffentliches S/MIME-Zertifikat");
    table.names(form.smimeNames, "RFC822-Name");
}

}  // namespace

Bytes writeSteckbrief(const Steckbrief& form, const SteckbriefExtras& extras, Time now) {
    Table table;
    std::string_view title;
    if (form.channel == Channel::As2) {
        title = "AS2-Steckbrief Version 3";
        addGeneral(table, form, extras, "AS2");
        addAs2(table, form, extras);
    } else if (form.channel == Channel::Sftp) {
        title = "Steckbrief SFTP Version 1";
        addGeneral(table, form, extras, "SFTP");
        addSftp(table, form);
    } else {
        title = "REST-Steckbrief Version 1";
        addGeneral(table, form, extras, "WS");
        addRest(table, form);
    }
    const std::string body = fmt::format(page, paragraphsOf(title, titleFont) + "<w:p/>", table.xml(), border);
    return writeZip({{"[Content_Types].xml", Bytes(std::string(contentTypes))},
                     {"_rels/.rels", Bytes(std::string(relationships))},
                     {"word/document.xml", Bytes(body)}},
                    now);
}

}  // namespace marktbote
