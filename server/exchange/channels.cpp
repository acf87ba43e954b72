#include "server/exchange/channels.h"

#include "market/term_phrases.h"

namespace marktbote {

Channels::Channels(const RuleBook& rules, const ChannelServices& services)
    : rules_(rules), config_(services.context.config) {
    for (const Channel channel : allChannels) {
        running_[channel] = rules.of(channel).start(services);
    }
}

std::optional<Phrase> Channels::findObstacleToSending(Channel channel) const {
    return rulesOf(channel).findObstacleToSending(config_);
}

std::optional<Phrase> Channels::findObstacleToReceiving(Channel channel) const {
    return rulesOf(channel).findObstacleToReceiving(config_);
}

std::vector<Route> Channels::chooseRoutes(const Partner& partner, const MpId& identity, Domain domain, Time now) const {
    const std::vector<Route> agreed = partner.sendingRoutes(identity, domain, now);
    if (agreed.empty()) {
        throw Refusal(ProblemCode::WrongChannel, say("outbound.no-route", {{"partner", partner.id.text()},
                                                                           {"domain", sayTerm(domain)},
                                                                           {"identity", identity.text()}}));
    }
    std::vector<Route> usable = agreed;
    std::erase_if(usable, [&](const Route& route) { return findObstacleToSending(route.channel).has_value(); });
    if (usable.empty()) {
        throw Refusal(ProblemCode::WrongChannel,
                      say("outbound.channel-not-set-up",
                          {{"partner", partner.id.text()},
                           {"domain", sayTerm(domain)},
                           {"channel", sayTerm(agreed.front().channel)},
                           {"obstacle", findObstacleToSending(agreed.front().channel).value_or(Phrase())}}));
    }
    return usable;
}

Shipment Channels::shipmentFor(const Identity& identity, const Partner& partner, const Route& route) const {
    return {.from = identity.id,
            .to = partner.id,
            .route = route,
            .policy = partner.policy,
            .algorithms = partner.algorithms,
            .contactEmail = identity.contactEmail,
            .fromAddress = rulesOf(route.channel).addressToSendFrom(identity, route.domain)};
}

void Channels::beginShutdown() {
    for (const auto& entry : running_) {
        entry.second->beginShutdown();
    }
}

}  // namespace marktbote
