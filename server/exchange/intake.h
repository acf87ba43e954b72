// The one way in, for every channel: judge, commit, and only then answer.
#pragma once

#include "connectors/connector.h"
#include "db/inbound_store.h"
#include "db/message_store.h"
#include "server/exchange/surroundings.h"

namespace marktbote {

class LedgerIntake final : public Intake {
public:
    /// `onReceived` is called when there is a new file to hand over.
    LedgerIntake(const Surroundings& surroundings, std::function<void()> onReceived);

    Taken take(const Arrival& arrival, const WriteReceipt& writeReceipt) override;
    bool takeBounce(const Bounce& bounce) override;

    /// Judges a rejected message again, as of its first time of receipt (RzÜ 2.1 and 11), or puts a collected one back
    /// in the inbox. Throws NotFound or Conflict.
    Message reprocess(const std::string& id);

private:
    std::string accept(const db::Inbound& inbound);
    Taken reject(const db::Inbound& inbound, db::Provenance provenance);
    Message judgeAgain(const Message& rejected);

    Surroundings around_;
    std::function<void()> onReceived_;
    db::InboundStore store_;
    db::MessageStore messages_;
};

}  // namespace marktbote
