// A plain mail to people: a partner's contacts, or our own operators.
#pragma once

#include "base/clock.h"
#include "base/phrase.h"
#include "market/channel.h"
#include "market/problem.h"
#include "market/terms.h"

namespace marktbote {

enum class NoticeKind {
    // A partner's breach: the variants 1 to 4 and 6 of RzÜ 12.1, the keys of 12.3, and the distrust of 5.5.
    NoCertificate,
    BadSignature,
    Undecryptable,
    Unencrypted,
    BadCompression,
    TransportKey,
    CrlOutage,
    // Our own announcements (RzÜ 11 and 2.1).
    NewCertificate,
    NewAddress,
    /// To our operators.
    Alert,
};
constexpr auto namesOf(NoticeKind /*tag*/) {
    return words("no-certificate", "bad-signature", "undecryptable", "unencrypted", "bad-compression", "transport-key",
                 "crl-outage", "new-certificate", "new-address", "alert");
}

enum class NoticeState { AwaitingApproval, Queued, Sent, Failed, Dismissed, Withdrawn };
constexpr auto namesOf(NoticeState /*tag*/) {
    return words("awaiting-approval", "queued", "sent", "failed", "dismissed", "withdrawn");
}

struct Letter {
    std::string subject;
    std::string text;
};

struct Notice {
    std::string id;
    NoticeKind kind = NoticeKind::Alert;
    NoticeState state = NoticeState::Queued;
    /// What it is about. While a notice is open, no other is made with the same partner, kind and topic.
    std::string topic;
    /// Both are empty in an alert.
    std::string identity;
    std::string partner;
    /// The partner's contacts for these are written to.
    std::vector<Domain> domains;
    /// A letter to a partner is verbatim, since it is always German. An alert is worded when it is read or sent.
    Phrase subject;
    Phrase text;
    /// The file that shows a breach, and the way that it took. Only a file of ours has an address.
    std::optional<std::string> messageId;
    std::optional<Channel> channel;
    std::string address;
    /// The SHA-256 of the certificate that it announces and has attached.
    std::string certificate;

    Time createdAt;
    /// When the relay first took it.
    std::optional<Time> sentAt;
    /// When it ceased to be open.
    std::optional<Time> closedAt;
    /// The addresses for which the relay has taken it, and those that it has refused for good.
    std::vector<std::string> told;
    std::vector<std::string> refused;
    unsigned failures = 0;
    /// Why it has not reached everybody.
    Phrase problem;
};

}  // namespace marktbote
