// Decides who is told what, and queues it in the ledger. Safe to call again with the same news.
#pragma once

#include "db/notice_store.h"
#include "market/letters.h"
#include "server/trust/context.h"

namespace marktbote {

class Notices {
public:
    explicit Notices(const Context& context) : context_(context), store_(context.database) {}

    /// Tells the partner, if it is one and the problem is a breach of theirs (RzÜ 12).
    void reportRefusal(const Message& rejected);
    void reportObstacle(Message waiting, const Route& route, const Problem& problem);
    /// After a change of the registry, such as the certificate that a notice asks for.
    void closeWhatIsMended();

    /// To our operators, once while the topic is open. False if they have been told.
    bool alert(const std::string& topic, const Phrase& subject, const Phrase& text);
    /// For what happens rather than holds: one alert an hour on a topic.
    void alertHourly(const std::string& topic, const Phrase& subject, const Phrase& text);
    /// For a partner's file that RzÜ 12 has no notice for, and whose loss nobody might notice otherwise.
    void alertOfRefusal(const Message& rejected);
    /// For a file of ours whose answer is overdue, or no plain yes. Never throws.
    void alertOfAnswer(const Message& file) noexcept;
    /// Never throws: the failure is in the ledger and in the log whatever becomes of the alert.
    void alertOfFailure(const Message& message, const Problem& problem) noexcept;

    /// Gives it its ID and its time. False if one about the same is open.
    bool queue(Notice& notice);

private:
    void reportBreach(const Message& sample, const TrustSnapshot& snapshot, std::vector<Domain> domains,
                      const std::string& address);

    Context context_;
    db::NoticeStore store_;
};

CertificateFacts factsOf(const StoredCertificate& stored, const TrustSnapshot& snapshot, Time now);

}  // namespace marktbote
