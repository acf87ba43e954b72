// The channels, and the names that go with each. This table is all that the layers below server/exchange know of a
// channel: its rules are in server/channels/<name>/. docs/develop/channels.md says how to add one.
#pragma once

#include <algorithm>

#include "base/phrase.h"
#include "market/terms.h"

namespace marktbote {

enum class Channel { As2, Email, Sftp, Rest, As4 };

/// What tells us which partner an arrival comes from, before its signature is checked.
enum class KnownBy {
    /// An MP-ID in a header, which anybody can write. A route may limit the IP addresses that it comes from.
    ClaimedMpId,
    MailAddress,
    SshLogin,
    /// The issuer and the subject of a TLS client certificate.
    TlsNames,
    SmPkiCertificate,
};

struct ChannelNames {
    /// In the API, the commands and the ledger.
    std::string_view name;
    /// Of an address that is written without one.
    std::string_view scheme;
    KnownBy knownBy;
    /// The use of the certificates that sign its files.
    CertificateUse use;
    /// Of a new route for which no domain is named.
    Domain usualDomain;
    /// Where the RzÜ lists the breaches on this channel, as a letter to a partner cites it.
    std::string_view breachChapter;
    /// For use inside a phrase.
    Phrase (*sayName)();
};

/// In the order of the enumeration.
inline constexpr std::array channelTable{
    ChannelNames{"as2", "https", KnownBy::ClaimedMpId, CertificateUse::As2, Domain::Market, "12.2",
                 [] {
                     return say("term.as2");
                 }},
    ChannelNames{"email", "mailto", KnownBy::MailAddress, CertificateUse::Email, Domain::Market, "12.1",
                 [] {
                     return say("term.email");
                 }},
    ChannelNames{"sftp", "sftp", KnownBy::SshLogin, CertificateUse::Container, Domain::Redispatch, "12.3 mit 12.1",
                 [] {
                     return say("term.sftp");
                 }},
    ChannelNames{"rest", "https", KnownBy::TlsNames, CertificateUse::Container, Domain::Redispatch, "12.3 mit 12.1",
                 [] {
                     return say("term.rest");
                 }},
    ChannelNames{"as4", "https", KnownBy::SmPkiCertificate, CertificateUse::As4Sign, Domain::Market, "9",
                 [] {
                     return say("term.as4");
                 }},
};

constexpr auto namesOf(Channel /*tag*/) {
    std::array<std::string_view, channelTable.size()> names;
    std::ranges::transform(channelTable, names.begin(), &ChannelNames::name);
    return names;
}

inline constexpr auto allChannels = [] {
    std::array<Channel, channelTable.size()> channels{};
    for (std::size_t index = 0; index < channels.size(); ++index) {
        channels.at(index) = static_cast<Channel>(index);
    }
    return channels;
}();

constexpr const ChannelNames& rowOf(Channel channel) {
    return channelTable.at(static_cast<std::size_t>(channel));
}

constexpr KnownBy knownByOn(Channel channel) {
    return rowOf(channel).knownBy;
}

constexpr CertificateUse useFor(Channel channel) {
    return rowOf(channel).use;
}

}  // namespace marktbote
