// The files that are still to be brought to the company, and the step that makes a received message a collected one.
#pragma once

#include "db/message_write.h"
#include "market/identifiers.h"
#include "market/message.h"

namespace marktbote::db {

enum class HandoverTarget {
    Folder,
    Webhook,
    /// A file from the outbox that could not be delivered goes back to whoever put it there.
    ErrorFolder,
};
constexpr auto namesOf(HandoverTarget /*tag*/) {
    return words("folder", "webhook", "error-folder");
}

struct HandoverClaim {
    Message message;
    std::string lease;
    unsigned failures = 0;
    /// Where an earlier try had the file ready under its hidden name.
    std::optional<std::string> stagedIn;
    /// The number of this try, counted from 1.
    unsigned number = 0;
};

/// For a received message, or a failed one. Does nothing where the company uses the API, since it then fetches the
/// message itself.
void scheduleHandover(MessageWrite& write, const Message& message, Time now);
void scheduleHandover(Session& transaction, const Message& message, Time now);

class HandoverQueue {
public:
    HandoverQueue(Database& database, Duration leaseTime) : database_(database), leaseTime_(leaseTime) {}

    /// Leases the oldest hand-over to this target that is due, if there is one.
    std::optional<HandoverClaim> claim(HandoverTarget target, const std::string& lease, Time now);

    /// Notes the folder in which the file lies ready, or clears that note. Returns false if the lease is lost.
    bool markStaged(const HandoverClaim& claim, const std::optional<std::string>& folder);
    void finish(const HandoverClaim& claim, const Phrase& detail, Time now);
    void postpone(const HandoverClaim& claim, const Phrase& reason, Time now, Time due);

    /// The company confirms that it has the file. May be repeated. Throws NotFound or Conflict.
    void acknowledge(const std::string& messageId, Time now);
    /// Makes a collected message a received one again. Throws Conflict.
    Message putBack(const std::string& messageId, Handover way, Time now);
    /// Messages that wait for a folder or a webhook follow a changed setting.
    void redirect(const MpId& identity, Domain domain, Handover way, Time now);

private:
    Database& database_;
    Duration leaseTime_;
};

}  // namespace marktbote::db
