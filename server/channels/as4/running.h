// AS4 in a running gateway: its port, the path switch, and what it learns of partners from the SM-PKI.
#pragma once

#include "connectors/as4/sender.h"
#include "server/channels/as4/newcomers.h"
#include "server/channels/as4/path_switch.h"
#include "server/exchange/running_channel.h"

namespace marktbote::as4 {

class Running final : public RunningChannel {
public:
    static constexpr Channel channel = Channel::As4;

    explicit Running(const ChannelServices& services);

    PathSwitch& pathSwitch() { return pathSwitch_; }
    PartnerLookUp& lookUp() { return lookUp_; }

    void listen(Entrances& entrances) override;
    void beginShutdown() override { lookUp_.beginShutdown(); }

    Connector& connector() override { return sender_; }
    Access accessFor(const TrustSnapshot& snapshot, const Shipment& shipment, Time now) const override;
    OpenRules receiptRulesFor(const TrustSnapshot& snapshot, const Shipment& shipment, Time now) const override;
    void noteDelivery(const Message& message) override { pathSwitch_.takeDelivery(message); }

    bool fetchWhatIsLacking(const Judgement& judgement, std::int64_t judgedUnder) override {
        return newcomers_.fetchWhatIsLacking(judgement, judgedUnder);
    }
    void noteAcceptance(const Judgement& judgement) override {
        pathSwitch_.takeArrival(judgement.inbound, judgement.sightings.front().certificate);
    }
    void followUp(const Judgement& judgement) noexcept override { newcomers_.followUp(judgement); }

private:
    Sender sender_;
    PathSwitch pathSwitch_;
    PartnerLookUp lookUp_;
    Newcomers newcomers_;
};

}  // namespace marktbote::as4
