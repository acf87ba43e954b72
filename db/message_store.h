// Reading the ledger.
#pragma once

#include "db/content.h"
#include "db/database.h"
#include "market/message.h"

namespace marktbote::db {

struct MessageFilter {
    std::optional<Direction> direction;
    std::optional<State> state;
    std::optional<std::string> partner;
    std::optional<Channel> channel;
    std::optional<Domain> domain;
    std::optional<std::string> filename;
    std::optional<Handover> handover;
    /// Of the time of creation; `since` is included and `until` is not.
    std::optional<Time> since;
    std::optional<Time> until;
    /// Any part of the name, the reference, a party, an ID or the digest, in any letter case.
    std::optional<std::string> search;
    std::optional<bool> reprocessable;
    std::optional<std::string> reference;
    std::optional<AnswerStatus> acknowledgement;
    /// Only those from or to these identities of ours.
    std::optional<std::vector<std::string>> identities;

    bool oldestFirst = false;
    /// Go on after the message at this position.
    std::optional<std::int64_t> after;
    unsigned limit = 100;
};

class MessageStore {
public:
    MessageStore(Database& database, const SpoolSpace& space) : database_(database), space_(space) {}

    /// Throws NotFound.
    Message get(const std::string& id) const;
    std::vector<Message> list(const MessageFilter& filter) const;
    std::vector<Event> events(const std::string& id) const;

    /// Throws NotFound. The bytes are copied to the spool, so no connection waits for whoever reads them.
    Bytes content(const std::string& id, ContentKind kind) const;
    /// The last receipt that we gave or got for the message. Throws NotFound.
    Bytes receipt(const std::string& id) const;
    /// The one that answered the wire bytes; later ones are for repeats. Throws NotFound.
    Bytes firstReceipt(const std::string& id) const;

    /// How many messages from or to this party are queued or held.
    std::int64_t countUnsent(Side side, const std::string& party) const;

private:
    Database& database_;
    const SpoolSpace& space_;
};

}  // namespace marktbote::db
