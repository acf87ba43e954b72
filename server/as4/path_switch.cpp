#include "server/as4/path_switch.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/digest.h"
#include "market/party_rules.h"
#include "server/as4/service_rules.h"
#include "server/exchange/description.h"
#include "server/registry/key_choice.h"
#include "server/smpki/rules.h"

namespace marktbote {

Message PathSwitch::request(const MpId& identity, const MpId& partner, const std::optional<std::string>& address) {
    const auto snapshot = around_.registry.refresh();
    const Time now = around_.clock.now();
    requireParty(*snapshot, Side::Identity, identity);
    requireParty(*snapshot, Side::Partner, partner);
    const Partner& known = *snapshot->partner(partner.text());
    try {
        // Once the partner has confirmed, there is no other way to it.
        for (const CertificateUse use : smpki::packageUses) {
            requireSmPkiCredential(*snapshot, identity, use, now);
        }
        chooseSealKeys(*snapshot, identity, known, {Channel::As4}, now);
    } catch (const Refusal& lack) {
        throw Conflict(lack.what());
    }
    awaitRoute(identity, partner, address ? *address : requireAs4Address(known, *snapshot, now));
    return queue(ServiceCall::RequestSwitch, identity, partner, nullptr);
}

void PathSwitch::takeCall(const Message& call, const Certificate& signer) {
    if (call.service == ServiceCall::ConfirmSwitch) {
        complete(call.to, call.from);
    } else if (call.service == ServiceCall::RequestSwitch) {
        const auto snapshot = around_.registry.current();
        const MpId identity = MpId::require(call.to, "the receiver");
        const Partner& partner = snapshot->partners().at(call.from);
        awaitRoute(identity, partner.id, findAs4Address(partner, signer, *snapshot, around_.clock.now()).value());
        queue(ServiceCall::ConfirmSwitch, identity, partner.id, &call);
    }
}

void PathSwitch::takeDelivery(const Message& call) {
    if (call.service == ServiceCall::ConfirmSwitch) {
        complete(call.from, call.to);
    }
}

void PathSwitch::awaitRoute(const MpId& identity, const MpId& partner, const std::string& address) {
    // The switch is between two MP-IDs, and leaves our others where they are.
    const bool hasOthers = around_.registry.current()->identities().size() > 1;
    const Route route{.domain = Domain::Market,
                      .channel = Channel::As4,
                      .address = address,
                      .identity = hasOthers ? std::optional(identity) : std::nullopt};
    checkPartner({.id = partner, .routes = {route}});
    editor_.changePartner(partner, [&](Partner& changed) {
        std::erase_if(changed.pendingRoutes,
                      [&](const Route& earlier) { return earlier.identity.value_or(identity) == identity; });
        const bool isInForce = changed.switchRoute(identity, around_.clock.now()).has_value();
        if (!isInForce) {
            changed.pendingRoutes.push_back(route);
        }
        return !isInForce;
    });
}

void PathSwitch::complete(const std::string& identity, const std::string& partner) {
    const Time now = around_.clock.now();
    const bool hasMoved = editor_.changePartner(MpId::require(partner, "the partner"), [&](Partner& changed) {
        return changed.completeSwitch(MpId::require(identity, "the identity"), now);
    });
    if (!hasMoved) {
        return;
    }
    onChange_(partner);
    const std::string text = fmt::format("the market route between {} and {} is by AS4 from now on", identity, partner);
    around_.log.info(text);
    notices_.alertHourly(fmt::format("switched {} {}", identity, partner), partner + " has switched to AS4",
                         text + ", as both sides have confirmed.");
}

Message PathSwitch::queue(ServiceCall call, const MpId& identity, const MpId& partner, const Message* answered) {
    const Time now = around_.clock.now();
    const Message message{.id = newUuid(now),
                          .direction = Direction::Out,
                          .state = State::Queued,
                          .from = identity.text(),
                          .to = partner.text(),
                          .domain = Domain::Market,
                          .channel = Channel::As4,
                          .service = call,
                          .createdAt = now,
                          .expiresAt = now + around_.config.lifetimes.at(Domain::Market)};
    const db::Queued queued =
        db::OutboundStore(around_.database)
            .enqueue({.message = message,
                      .fingerprint = fingerprintOfCall(message, answered ? answered->transportId : message.id),
                      .origin = answered ? "in answer to " + inQuotes(answered->transportId) : "by an operator"});
    around_.log.info("queued " + summarise(queued.message), queued.message.id);
    onChange_(partner.text());
    return queued.message;
}

}  // namespace marktbote
