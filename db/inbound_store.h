// Writing down what arrives. Each call is one commit, and what it returns may be put on the wire.
#pragma once

#include "crypto/container/seal.h"
#include "db/database.h"
#include "db/notice_store.h"
#include "db/shared_commit.h"
#include "market/claim.h"
#include "market/message.h"

namespace marktbote::db {

/// A message as the intake has judged it.
struct Inbound {
    Message message;
    Bytes wire;
    Claim claim;
    /// Of the wire bytes without their headers, on a channel with receipts.
    std::string bodySha256;
    /// Present once a good signature was found, even if the message was then rejected for another reason.
    std::optional<SignedContent> signedContent;
    std::optional<Bytes> payload;
    /// Equal for a message and its repeats.
    std::string fingerprint;
    /// Our answer. Empty on a channel that has none.
    std::string receipt;
    /// The IP address or the mailbox that it came from, for the event.
    Phrase origin;
    /// What it says about files of ours.
    std::vector<Answer> answers;
    /// False on a channel whose senders may well use a transport ID again for another file.
    bool hasUniqueTransportId = true;
    /// Its receipt repeats the digest of a header too, which a sender may write anew for each try. So the receipt can
    /// be given again only for the same signature, and not just for the same signed part.
    bool receiptCoversSignature = false;
    /// The channel has made its sender prove who it is.
    bool hasLogin = false;
    /// Where only a signature speaks for the sender: what it covers. Anybody may have wrapped that and sent it again.
    std::optional<Bytes> vouchedFor;
};

enum class Provenance {
    Stranger,
    NamesPartner,
    /// A partner has signed the file in it. That proves nothing about the rest, or about who has sent it this time.
    Signed,
    /// By a login.
    Proven,
};

/// A mail of ours that a delivery report is about.
struct ReportedMail {
    std::string recipient;
    /// How many have come before.
    std::int64_t reports = 0;
};

struct Acceptance {
    /// Of the first message, if this was a repeat.
    std::string messageId;
    bool repeat = false;
    std::string receipt;
    /// Files of ours that it answers with something else than a plain yes.
    std::vector<Message> inDoubt;
};

class InboundStore {
public:
    InboundStore(Database& database, std::uint64_t strangerQuota, AlertAbout alertOfAnswer);

    /// For a message that is being judged, so that it may share its commit with others.
    SharedCommit::Announcement announce() { return arrivals_.announce(); }

    /// Stores the message and lines it up for the company; or, for a repeat, adds an event to the first. What
    /// lies around the signed file counts against the quota, and is cut short where that is used up.
    Acceptance accept(Inbound inbound, SharedCommit::Announcement announcement);

    /// False if it was not kept: its sender is unproven, and the day's quota for such messages is used up. Those that
    /// name one of our partners have a quota apart, which senders who know no partner's name cannot exhaust. A signed
    /// file is free the first time that it comes.
    bool reject(const Inbound& inbound, Provenance provenance);

    ReportedMail reportedMail(const std::string& id);

    /// Whether a message with this sender and transport ID is stored already, and waits to be judged.
    bool isWaiting(const Message& message);

    /// What the transport said about a message that was rejected.
    Claim claimOf(const Message& message);

    /// If we have confirmed this very body under this transport ID, notes the repeat and returns that receipt.
    std::optional<std::string> answerExactRepeat(const Inbound& inbound);

    /// Replaces the verdict on a rejected message. Throws Conflict if it is not rejected any more.
    Message replaceVerdict(Inbound inbound, Time now);

private:
    Database& database_;
    std::uint64_t strangerQuota_;
    AlertAbout alertOfAnswer_;
    SharedCommit arrivals_;
};

}  // namespace marktbote::db
