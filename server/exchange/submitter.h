// The one way out for a file, from the API, the command line and the outbox: identify, route, commit.
#pragma once

#include "db/outbound_store.h"
#include "server/exchange/addressing.h"
#include "server/exchange/channels.h"
#include "server/exchange/surroundings.h"

namespace marktbote {

struct Submission {
    /// Plain or gzipped.
    Bytes content;
    AddressHints hints;
    /// The name to send it under. Where this is empty, outgoingFileName decides.
    std::string filename;
    /// The name that the file had.
    std::string sourceName;
    std::optional<Time> expiresAt;
    std::optional<std::string> idempotencyKey;
    bool resend = false;
    Handover way = Handover::Api;
    /// Throws if the caller may not send as this identity. May be null.
    std::function<void(const MpId&)> checkSender;
};

class Submitter {
public:
    /// `onQueued` is told of each message that has entered or left the queue.
    Submitter(const Surroundings& surroundings, const Channels& channels, std::function<void(const Message&)> onQueued)
        : around_(surroundings), channels_(channels), onQueued_(std::move(onQueued)), store_(surroundings.database) {}

    /// Returns after the commit. Throws Refusal for a file that cannot be sent, and Conflict for a reused key.
    db::Queued submit(const Submission& submission);

    std::optional<Message> findByIdempotencyKey(const std::string& key) { return store_.findByIdempotencyKey(key); }

    /// Both throw NotFound or Conflict. A failed or cancelled message gets a whole new lifetime.
    Message retry(const std::string& id);
    Message cancel(const std::string& id);

private:
    db::Outbound prepare(const Submission& submission) const;
    Message requireOutgoing(const std::string& id) const;

    Surroundings around_;
    const Channels& channels_;
    std::function<void(const Message&)> onQueued_;
    db::OutboundStore store_;
};

}  // namespace marktbote
