// Deals with what an AS4 message shows us for the first time: a sub-CA's CRL, a route, or a whole participant.
#pragma once

#include "server/channels/as4/look_up.h"
#include "server/exchange/judgement.h"

namespace marktbote::as4 {

class Newcomers {
public:
    Newcomers(const Context& context, CrlKeeper& crls, PartnerLookUp& lookUp, Notices& notices)
        : context_(context), crls_(crls), lookUp_(lookUp), notices_(notices) {}

    /// True if the registry has gained what the message has lacked, so that it is worth judging again.
    /// `judgedUnder` is the version of the snapshot.
    bool fetchWhatIsLacking(const Judgement& judgement, std::int64_t judgedUnder);

    /// Once the message is stored: offers a stranger to the operators, and asks the directories for a partner whom we
    /// will have to encrypt to. Never throws.
    void followUp(const Judgement& judgement) noexcept;

private:
    void offer(const Judgement& judgement);

    Context context_;
    CrlKeeper& crls_;
    PartnerLookUp& lookUp_;
    Notices& notices_;
};

}  // namespace marktbote::as4
