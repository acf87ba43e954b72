// Notices: their queue, and the record of who was told what.
#pragma once

#include "db/database.h"
#include "market/notice.h"

namespace marktbote::db {

struct NoticeFilter {
    std::optional<NoticeState> state;
    std::optional<NoticeKind> kind;
    std::optional<std::string> partner;
    /// Go on after the notice with this ID.
    std::optional<std::string> after;
    unsigned limit = 100;
};

class NoticeStore {
public:
    explicit NoticeStore(Database& database) : database_(database) {}

    /// Returns false if a notice with the same partner, kind and topic is open. A breach is also left out after the
    /// third of its kind in a day, since a stranger can fake one as often as a good file mends it.
    bool add(const Notice& notice);
    /// The breach goes on. Returns the open notice, which now has the domains of both.
    std::optional<Notice> repeat(const Notice& notice);
    /// Queues it again, for the contacts that it has not been tried for.
    void sendAgain(const std::string& id, Time now);

    /// Closes the open notice with the same partner, kind and topic, so that a new one can be added.
    void close(const Notice& notice, Time now);
    /// As `close`, but only if it has reached nobody. Without `evenIfWaiting`, it must have failed or been dismissed
    /// too.
    void closeUnsent(const Notice& notice, bool evenIfWaiting, Time now);
    std::vector<Notice> openBreaches();
    /// A breach is mended when a file has passed the same way since, in each of its domains. After a week without
    /// a repeat, one domain will do. Its notice is withdrawn if it is still waiting.
    void closeMended(const std::optional<std::string>& partner, Time now);
    /// Closes the breaches about addresses that the partner no longer has.
    void closeOtherAddresses(const std::string& partner, const std::vector<std::string>& addresses, Time now);
    /// Closes the alerts whose topic has this start and is not among those that still hold.
    void closeAlerts(const std::string& start, const std::vector<std::string>& holding, Time now);

    /// Throws NotFound.
    Notice get(const std::string& id);
    /// Newest first.
    std::vector<Notice> list(const NoticeFilter& filter);
    /// An operator releases or stops a notice. Both throw NotFound or Conflict.
    Notice approve(const std::string& id, Time now);
    Notice dismiss(const std::string& id);

    /// Partners' notices before alerts, and the oldest first.
    std::optional<Notice> nextDue(Time now);
    /// Writes down its state and who was told. An announcement that has gone out changes the registry.
    void recordTry(const Notice& notice, Time nextTry);
    /// Makes all queued notices due now, after a change that may have given them a recipient.
    void bringForward(Time now);

    /// The DER of the certificate that it announces.
    std::string attachmentOf(const Notice& notice);
    /// The partners that the identity has exchanged files with since then, each with the domains of those.
    std::map<std::string, std::vector<Domain>> partnersWithTraffic(const std::string& identity, Time since);

private:
    Database& database_;
};

}  // namespace marktbote::db
