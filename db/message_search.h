// Lists of messages, in a time that does not follow the size of the ledger.
//
// Some conditions have an index. The others are tried on a bounded stretch of what those leave, so a page may hold
// fewer messages than were asked for, or none, and still have a successor.
#pragma once

#include "db/database.h"
#include "db/identity_limit.h"
#include "market/message.h"

namespace marktbote::db {

struct MessageFilter {
    std::optional<Direction> direction;
    std::optional<State> state;
    std::optional<std::string> partner;
    std::optional<Channel> channel;
    std::optional<Domain> domain;
    std::optional<std::string> filename;
    /// Of the time of creation; `since` is included and `until` is not.
    std::optional<Time> since;
    std::optional<Time> until;
    /// The whole ID, name, source name, transport ID or digest of some message finds just those that have it. Any other
    /// text is looked for in these, the type, the reference and the parties, in any letter case.
    std::optional<std::string> search;
    std::optional<bool> reprocessable;
    std::optional<std::string> reference;
    std::optional<AnswerStatus> acknowledgement;
    /// The MP-ID of ours that it is from or to.
    std::optional<std::string> identity;
    std::optional<std::string> type;
    /// The SHA-256 of the partner's certificate.
    std::optional<std::string> signer;
    std::optional<std::string> sourceName;
    /// As in a message, the name of the default one is empty.
    std::optional<std::string> backend;
    /// A business key, in any letter case.
    std::optional<std::string> key;
    IdentityLimit identities;
};

struct PageRequest {
    /// Go on after the message at this position.
    std::optional<std::int64_t> after;
    unsigned limit = 100;
};

struct MessagePage {
    std::vector<Message> messages;
    /// The position to go on after, unless this is the end.
    std::optional<std::int64_t> next;
};

/// The newest first.
MessagePage searchMessages(Database& database, const MessageFilter& filter, const PageRequest& request);

/// What waits to be fetched through the API, the oldest first. A page is full unless it is the last.
MessagePage listInbox(Database& database, const MessageFilter& filter, const PageRequest& request);

/// What follows WHERE for all that the filter finds, however long they take to read.
Statement conditionsOf(Database& database, const MessageFilter& filter);

}  // namespace marktbote::db
