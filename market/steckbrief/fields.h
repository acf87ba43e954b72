// Finds the labels of the three forms in a text, wherever they stand and however they are broken or capitalised.
#pragma once

#include <string>
#include <vector>

namespace marktbote {

enum class Label {
    Company,
    MpId,
    // These begin a section.
    Contacts,
    Person,
    SftpServer,
    SftpClient,
    TlsCertificateFor,
    SmimeCertificate,
    Issuer,
    Subject,
    AlternativeName,
    // Of a person.
    Name,
    Email,
    As2Url,
    As2Certificate,
    TlsCertificate,
    SftpUrl,
    Port,
    Username,
    Fingerprint,
    SshKey,
    RestUrl,
    /// Of a distinguished name.
    Attribute,
    Alternative,
    /// It only ends the value before it.
    Other,
};

struct Field {
    Label label;
    /// The label in the form's own words.
    std::string_view wording;
    /// All up to the next label, without the form's placeholders.
    std::string value;
};

std::vector<Field> findFields(std::string_view text);

bool startsWithLabel(std::string_view line);

}  // namespace marktbote
