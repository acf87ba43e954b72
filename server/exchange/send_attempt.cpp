#include "server/exchange/send_attempt.h"

#include <fmt/core.h>

#include "base/backoff.h"
#include "db/message_store.h"
#include "server/registry/key_choice.h"

namespace marktbote {
namespace {

/// A change to the registry resumes a held message at once. This is for a certificate that becomes valid by itself.
constexpr Duration heldRecheck = std::chrono::seconds(30);

/// All that goes into a container, apart from the file. While this stays the same, so do the bytes.
std::string describeSealing(const SealKeys& keys, const Route& route) {
    const Algorithms& algorithms = keys.algorithms;
    return fmt::format("for {}{}, signed by {} with {} and {}, encrypted to {} with {} and {}", nameOf(route.channel),
                       route.compress ? ", compressed" : "", keys.signer.certificate.sha256(),
                       nameOf(algorithms.signature), nameOf(algorithms.digest), keys.recipient.sha256(),
                       nameOf(algorithms.keyTransport), nameOf(algorithms.cipher));
}

Findings warnOfWeakness(const SealKeys& keys, Policy policy) {
    Findings warnings;
    for (const Ruling& ruling : ruleOnSealing(keys, policy)) {
        addOnce(warnings, Finding{"weak-algorithm", ruling.detail});
    }
    return warnings;
}

}  // namespace

db::SendRecord SendAttempt::run(std::function<bool()> abandoned) {
    SendResult result;
    try {
        result = send(std::move(abandoned));
    } catch (const Refusal& refusal) {
        // A missing certificate or route is for the operator to mend, so the message waits.
        const Problem problem = refusal.problem();
        if (problem.code == ProblemCode::NoCertificate) {
            return {.state = State::Held, .problem = problem, .nextTry = around_.clock.now() + heldRecheck};
        }
        return {.state = State::Queued, .problem = problem, .nextTry = nextTry(Duration::zero())};
    } catch (const TooLarge& failure) {
        return {.state = State::Failed, .problem = problemOf(failure)};
    }
    constexpr std::array states{State::Delivered, State::Queued, State::Failed};
    return {.state = states.at(static_cast<std::size_t>(result.outcome)),
            .problem = result.problem,
            .nextTry = nextTry(result.retryAfter),
            .receipt = result.receipt,
            .proof = result.proof,
            .signer = result.signer,
            .warnings = result.warnings};
}

SendResult SendAttempt::send(std::function<bool()> abandoned) {
    Message& message = claim_.message;
    const Identity* identity = snapshot_.identity(message.from);
    const Partner* partner = snapshot_.partner(message.to);
    if (!identity || !partner) {
        throw Refusal(ProblemCode::UnknownPartner,
                      fmt::format("{} has been removed; add it again, or cancel the message",
                                  identity ? message.to : message.from));
    }
    const Time now = around_.clock.now();
    // Chosen at each try, so that a waiting message follows a change of route.
    const Route route = channels_.chooseRoute(*partner, identity->id, message.domain.value_or(Domain::Market), now);
    message.channel = route.channel;
    const Shipment shipment{message.id, identity->id,        partner->id,           message.filename,
                            route,      partner->algorithms, identity->contactEmail};
    const Parcel parcel = obtainParcel(shipment, *partner);
    if (around_.clock.now() >= message.expiresAt.value_or(Time::max())) {
        throw Refusal(ProblemCode::Expired, "its lifetime ended while it was being sealed");
    }
    const SendContext context{parcel.signedPart, rulesForReceipts(snapshot_, *partner, route.channel, now),
                              snapshot_.serverTrust(), std::move(abandoned)};
    return channels_.connector(route.channel).send(shipment, parcel.framed, context);
}

SendAttempt::Parcel SendAttempt::obtainParcel(const Shipment& shipment, const Partner& partner) {
    const Time now = around_.clock.now();
    const db::MessageStore store(around_.database, around_.space);
    const std::string& id = shipment.messageId;
    const SealKeys keys = chooseSealKeys(snapshot_, shipment.from, partner, shipment.route.channel, now);
    const std::string sealing = describeSealing(keys, shipment.route);
    if (sealing == claim_.sealedWith) {
        return {{claim_.message.transportId, mime::Entity::parse(store.content(id, db::ContentKind::Wire))},
                store.content(id, db::ContentKind::Signed)};
    }
    const Connector& connector = channels_.connector(shipment.route.channel);
    const NamedFile file{shipment.filename, store.content(id, db::ContentKind::Payload)};
    const Sealed sealed = sealContainer(file, connector.packaging(shipment.route), keys, now, around_.space);
    const Framed framed = connector.frame(shipment, sealed.entity, now);
    queue_.storeSealed(claim_,
                       {.sealedWith = sealing,
                        .transportId = framed.transportId,
                        .wire = framed.entity.serialise(),
                        .signedContent = sealed.signedContent,
                        .warnings = warnOfWeakness(keys, partner.policy)},
                       now);
    return {framed, sealed.signedContent.part};
}

Time SendAttempt::nextTry(Duration atLeast) const {
    const Duration longest = around_.config.sending.longestPause;
    return around_.clock.now() + std::max(backoff(claim_.failures + 1, longest), std::min(atLeast, longest));
}

}  // namespace marktbote
