// The forms with which market partners tell each other how to reach them (RzÜ annexes 1, 3 and 4).
#pragma once

#include "base/bytes.h"
#include "market/channel.h"
#include "market/party.h"
#include "market/problem.h"

namespace marktbote {

inline constexpr std::array channelsWithSteckbrief{Channel::As2, Channel::Sftp, Channel::Rest};

constexpr bool hasSteckbrief(Channel channel) {
    return std::ranges::find(channelsWithSteckbrief, channel) != channelsWithSteckbrief.end();
}

/// A distinguished name as far as the REST form has room for it: "CN", "OU", "O", "L", "ST" and "C", with their values.
using FormName = std::vector<std::pair<std::string, std::string>>;

struct FormCertificate {
    /// Which of the form's MP-IDs a TLS certificate is for.
    std::optional<MpId> mpId;
    FormName issuer;
    FormName subject;
    std::string alternativeName;
};

struct FormSshKey {
    std::string fingerprint;
    std::string key;
};

/// Certificates and keys are text here. What the form leaves open is empty.
struct Steckbrief {
    Channel channel = Channel::As2;
    std::string company;
    std::vector<MpId> mpIds;
    std::vector<Contact> contacts;
    std::string address;
    /// For AS2 and SFTP: the one that signs and encrypts files.
    std::string certificate;

    // AS2
    std::string tlsCertificate;

    // SFTP
    FormSshKey server;
    FormSshKey client;
    std::string clientUsername;

    // REST
    std::vector<FormCertificate> tlsNames;
    FormCertificate smimeNames;

    Findings warnings;
};

/// The filled-in forms in a .docx, a PDF or a text; at least one. Throws BadInput that says what to do.
std::vector<Steckbrief> readSteckbriefe(std::string_view file);

/// What only people read. The market role is that of the first MP-ID.
struct SteckbriefExtras {
    std::string role;
    std::string phone;
    std::string ipAddress;
};

/// As a .docx.
Bytes writeSteckbrief(const Steckbrief& form, const SteckbriefExtras& extras, Time now);

}  // namespace marktbote
