// The one way in, for every channel: judge, commit, and only then answer.
#pragma once

#include <atomic>

#include "connectors/connector.h"
#include "db/inbound_store.h"
#include "db/message_store.h"
#include "server/as4/newcomers.h"
#include "server/as4/path_switch.h"
#include "server/exchange/first_attempts.h"
#include "server/exchange/judge.h"
#include "server/exchange/surroundings.h"
#include "server/notices/notices.h"

namespace marktbote {

class LedgerIntake final : public Intake {
public:
    /// `onReceived` is called when there is a new file to hand over.
    LedgerIntake(const Surroundings& surroundings, Notices& notices, Newcomers& newcomers, PathSwitch& pathSwitch,
                 std::function<void()> onReceived);

    Taken take(const Arrival& arrival, const WriteReceipt& writeReceipt) override;
    bool takeBounce(const Bounce& bounce) override;

    /// Judges a rejected message again, as of its first time of receipt (RzÜ 2.1 and 11), or puts a collected one back
    /// in the inbox. Throws NotFound or Conflict.
    Message reprocess(const std::string& id);

    /// The two halves of that, of which the first writes nothing.
    Judgement judgeAgain(const Message& rejected);
    Message replaceVerdict(const Judgement& judgement);
    /// What the transport calls a file that did not open. It is anybody's text, and may be empty.
    std::string claimedNameOf(const Message& rejected);
    /// Counts up, so that a new one can be noticed without asking the ledger.
    std::uint64_t rejections() const { return rejections_; }

private:
    Judgement judge(const Arrival& arrival, Time now);
    void advancePathSwitch(const Judgement& judgement);
    std::string accept(const db::Inbound& inbound);
    Taken reject(const db::Inbound& inbound, db::Provenance provenance);
    Taken store(Judgement& judgement, const WriteReceipt& writeReceipt);
    Taken keepForLater(const Judgement& judgement, bool owesReceipt);

    Surroundings around_;
    Notices& notices_;
    Newcomers& newcomers_;
    PathSwitch& pathSwitch_;
    std::function<void()> onReceived_;
    db::InboundStore store_;
    db::MessageStore messages_;
    FirstAttempts firstAttempts_;
    std::atomic<std::uint64_t> rejections_ = 0;
};

}  // namespace marktbote
