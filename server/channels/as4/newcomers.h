// Deals with what an AS4 message shows us for the first time: a sub-CA's CRL, a route, or a whole participant.
#pragma once

#include "server/channels/as4/look_up.h"
#include "server/exchange/judgement.h"

namespace marktbote::as4 {

class Newcomers {
public:
    Newcomers(const Context& context, CrlKeeper& crls, PartnerLookUp& lookUp, Notices& notices)
        : context_(context), crls_(crls), lookUp_(lookUp), notices_(notices) {}

    /// Fetches the missing CRL, or admits the stranger if the settings allow that. True if the registry has changed
    /// since the version `judgedUnder`, so that the message is worth judging again.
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
