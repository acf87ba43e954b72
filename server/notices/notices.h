// Decides who is told what, and queues it in the ledger. Safe to call again with the same news.
#pragma once

#include "db/notice_store.h"
#include "market/letters.h"
#include "server/trust/context.h"

namespace marktbote {

class Notices {
public:
    explicit Notices(const Context& context) : context_(context), store_(context.database) {}

    /// Writes to the sender, if it is a partner and the problem is its breach of the rules (RzÜ 12).
    void reportRefusal(const Message& rejected);
    /// Writes to the receiver of a file of ours that cannot be sent because of the receiver's breach.
    void reportObstacle(Message waiting, const Route& route, const Problem& problem);
    /// Closes the notices that a change of the registry has settled, such as by adding the certificate they ask for.
    void closeWhatIsMended();

    /// Alerts our operators, once while the topic is open. False if they have been told already. A remedy of `text`
    /// comes at its very end, so wrap a phrase that is quoted in the middle with inOnePiece.
    bool alert(const std::string& topic, const Phrase& subject, const Phrase& text);
    /// For events, as against lasting states: at most one alert an hour on a topic.
    void alertHourly(const std::string& topic, const Phrase& subject, const Phrase& text);
    /// For a partner's file that RzÜ 12 has no notice for, and whose loss nobody might notice otherwise.
    void alertOfRefusal(const Message& rejected);
    /// For a file of ours whose answer is overdue, or no plain yes. Never throws.
    void alertOfAnswer(const Message& file) noexcept;
    /// Never throws: the failure is in the ledger and in the log whatever becomes of the alert.
    void alertOfFailure(const Message& message, const Problem& problem) noexcept;

    /// Gives the notice its ID and its time. False if a notice with the same partner, kind and topic is open.
    bool queue(Notice& notice);

private:
    void reportBreach(const Message& sample, const TrustSnapshot& snapshot, std::vector<Domain> domains,
                      const std::string& address);

    Context context_;
    db::NoticeStore store_;
};

/// Makes a letter to a partner the subject and the text of the notice.
void setLetter(Notice& notice, const Letter& letter);

/// For use inside a phrase. In English it reads as the API spells it.
Phrase sayKind(NoticeKind kind);

CertificateFacts factsOf(const StoredCertificate& stored, const TrustSnapshot& snapshot, Time now);

}  // namespace marktbote
