// The one way in, for every channel: judge, commit, and only then answer.
#pragma once

#include <atomic>

#include "connectors/connector.h"
#include "db/identity_limit.h"
#include "db/inbound_store.h"
#include "db/message_store.h"
#include "server/exchange/channels.h"
#include "server/exchange/inbound/first_attempts.h"
#include "server/exchange/inbound/judge.h"
#include "server/notices/notices.h"
#include "server/trust/context.h"

namespace marktbote {

class LedgerIntake final : public Intake {
public:
    LedgerIntake(const Context& context, const Channels& channels, Notices& notices);

    Taken take(const Arrival& arrival, const WriteReceipt& writeReceipt) override;
    bool takeBounce(const Bounce& bounce) override;

    /// Judges a rejected message again, as of its first time of receipt (RzÜ 2.1 and 11), or puts a collected one back
    /// in the inbox. With `backend`, the file goes there whatever the rules say, also one that still waits. Throws
    /// NotFound, BadInput for an unknown backend, or Conflict, also if the file turns out to be for none of
    /// `identities`, or if a caller with such a limit would set off a path switch.
    Message reprocess(const std::string& id, std::optional<State> expected, const std::optional<std::string>& backend,
                      const db::IdentityLimit& identities);

    /// The two halves of reprocessing. The first writes nothing.
    Judgement judgeAgain(const Message& rejected);
    Message replaceVerdict(const Judgement& judgement);
    /// What the transport calls a file that did not open. The result is unverified, and may be empty.
    std::string claimedNameOf(const Message& rejected);
    /// How many arrivals this gateway has rejected and kept. It lets the reviewer see a new one without asking the
    /// ledger.
    std::uint64_t rejections() const { return rejections_; }

private:
    Judgement judge(const Arrival& arrival, Time now);
    /// The message with its destination of today: the backend that is named, now or earlier, or that of the rules.
    Message withBackend(Message message, const std::optional<std::string>& backend) const;
    void noteIfAccepted(const Judgement& judgement);
    void noteReport(const Message& mail, const Bounce& report);
    std::string accept(const db::Inbound& inbound, db::SharedCommit::Announcement announcement);
    Taken reject(const db::Inbound& inbound, db::Provenance provenance);
    Taken store(Judgement& judgement, const WriteReceipt& writeReceipt, db::SharedCommit::Announcement announcement);
    Taken keepForLater(const Judgement& judgement, bool owesReceipt);

    Context context_;
    Notices& notices_;
    const Channels& channels_;
    db::InboundStore store_;
    FirstAttempts firstAttempts_;
    std::atomic<std::uint64_t> rejections_ = 0;
};

}  // namespace marktbote
