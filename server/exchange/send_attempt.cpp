#include "server/exchange/send_attempt.h"

#include <fmt/core.h>

#include "base/backoff.h"
#include "db/message_store.h"
#include "server/exchange/description.h"
#include "server/notices/offers.h"

namespace marktbote {
namespace {

/// A change to the registry resumes a held message at once. This is for a certificate that becomes valid by itself.
constexpr Duration heldRecheck = std::chrono::seconds(30);
/// Where there is another route to turn to, a silent one is not waited for as long.
constexpr Duration longestSilenceOfSeveral = std::chrono::seconds(20);

/// All that goes into a container and its frame, apart from the file. While this stays the same, so do the bytes.
std::string describeSealing(const SealKeys& keys, const Shipment& shipment, Waiver waiver) {
    const Algorithms& algorithms = keys.algorithms;
    const Route& route = shipment.route;
    if (route.channel == Channel::As4) {
        return fmt::format("for as4, signed by {}{}", keys.signer.certificate.sha256(),
                           shipment.service ? "" : ", encrypted to " + keys.recipient.sha256());
    }
    std::string text = fmt::format("for {}", nameOf(route.channel));
    text += shipment.fromAddress.empty() ? "" : fmt::format(" from {} to {}", shipment.fromAddress, route.address);
    text += route.compress ? ", compressed" : "";
    text += waiver.signature ? ", not signed"
                             : fmt::format(", signed by {} with {} and {}", keys.signer.certificate.sha256(),
                                           nameOf(algorithms.signature), nameOf(algorithms.digest));
    text += waiver.encryption ? ", not encrypted"
                              : fmt::format(", encrypted to {} with {} and {}", keys.recipient.sha256(),
                                            nameOf(algorithms.keyTransport), nameOf(algorithms.cipher));
    return text;
}

Findings warnOfWeakness(const SealKeys& keys, Policy policy, const Emergency* emergency) {
    Findings warnings;
    for (const Ruling& ruling : ruleOnSealing(keys, policy)) {
        addOnce(warnings, Finding{"weak-algorithm", ruling.detail});
    }
    if (emergency) {
        warnings.push_back(describeEmergency(*emergency, emergency->waiver));
    }
    return warnings;
}

/// Of the results of several routes, the one that keeps the message going soonest counts.
int hopeIn(const db::SendRecord& record) {
    constexpr std::array rising{State::Failed, State::Held, State::Queued, State::Delivered};
    return static_cast<int>(std::ranges::find(rising, record.state) - rising.begin());
}

}  // namespace

db::SendRecord SendAttempt::run() {
    const Message& message = claim_.message;
    const Identity* identity = snapshot_.identity(message.from);
    const Partner* partner = snapshot_.partner(message.to);
    if (!identity || !partner) {
        return waitFor(
            {ProblemCode::UnknownPartner, fmt::format("{} has been removed; add it again, or cancel the message",
                                                      identity ? message.to : message.from)});
    }
    try {
        return message.service ? tryCall(*identity, *partner) : tryRoutes(*identity, *partner);
    } catch (const Refusal& refusal) {
        return waitFor(refusal.problem());
    }
}

db::SendRecord SendAttempt::tryCall(const Identity& identity, const Partner& partner) {
    if (const auto route = partner.switchRoute(identity.id, around_.clock.now())) {
        return tryRoute(identity, partner, *route, true);
    }
    throw Refusal(ProblemCode::WrongChannel,
                  "the partner has no AS4 route for the market, pending or in force; ask for the switch again with "
                  "`marktbote partner switch`, or cancel the message");
}

db::SendRecord SendAttempt::tryRoutes(const Identity& identity, const Partner& partner) {
    // Chosen at each try, so that a waiting message follows a change of route.
    std::vector<Route> routes = channels_.chooseRoutes(
        partner, identity.id, claim_.message.domain.value_or(Domain::Market), around_.clock.now());
    std::erase_if(routes, [&](const Route& route) { return std::ranges::count(claim_.bounced, route.address) > 0; });
    if (routes.empty()) {
        return {.state = State::Failed,
                .problem = Problem{ProblemCode::Refused, "it has come back from every address that we can send to"}};
    }
    if (routes.size() == 1) {
        return tryRoute(identity, partner, routes.front(), true);
    }
    stalled_.moveToEnd(routes);
    db::SendRecord best{.state = State::Failed};
    for (const Route& route : routes) {
        const Deadline start = deadlineIn(Duration::zero());
        db::SendRecord record = tryRoute(identity, partner, route, false);
        if (!record.problem || abandoned_()) {
            record.state = record.problem ? State::Queued : record.state;
            return record;
        }
        stalled_.noteFailure(route, start);
        if (record.state != State::Held || claim_.message.state != State::Held) {
            const std::string detail = fmt::format("by {} to {}: {}", nameOf(route.channel),
                                                   withoutCredentials(route.address), record.problem->text());
            queue_.addEvent(claim_, {around_.clock.now(), "route-failed", detail});
            if (claim_.failures == 0) {
                around_.log.warning(fmt::format("{} did not get through {}", summarise(claim_.message), detail),
                                    claim_.message.id);
            }
        }
        if (!best.problem || hopeIn(record) > hopeIn(best)) {
            best = std::move(record);
        }
    }
    return best;
}

db::SendRecord SendAttempt::tryRoute(const Identity& identity, const Partner& partner, const Route& route,
                                     bool isOnlyRoute) {
    SendResult result;
    try {
        Shipment shipment = shipmentFor(identity, partner, route);
        shipment.messageId = claim_.message.id;
        shipment.filename = claim_.message.filename;
        shipment.createdAt = claim_.message.createdAt;
        shipment.service = claim_.message.service;
        result = send(shipment, partner, isOnlyRoute);
    } catch (const Refusal& refusal) {
        report(route, refusal.problem());
        return waitFor(refusal.problem());
    } catch (const TokenAway& failure) {
        const Problem problem{ProblemCode::NoCertificate, failure.what(), Blame::Us};
        notices_.alertHourly("token away", "files wait for our HSM", summarise(claim_.message) + "\n" + problem.text());
        return {.state = State::Queued, .problem = problem, .nextTry = nextTry(Duration::zero())};
    } catch (const TooLarge& failure) {
        return {.state = State::Failed, .problem = problemOf(failure)};
    }
    if (result.problem) {
        report(route, *result.problem);
    }
    constexpr std::array states{State::Delivered, State::Queued, State::Failed};
    return {.state = states.at(static_cast<std::size_t>(result.outcome)),
            .problem = result.problem,
            .nextTry = result.problem ? nextTry(result.retryAfter) : Time{},
            .receipt = result.receipt,
            .proof = result.proof,
            .signer = result.signer,
            .warnings = result.warnings,
            .address = route.address};
}

void SendAttempt::report(const Route& route, const Problem& problem) noexcept {
    try {
        notices_.reportObstacle(claim_.message, route, problem);
    } catch (const std::exception& failure) {
        // The result of the try matters more, and the next try reports again.
        around_.log.error(
            fmt::format("could not queue a notice about {}: {}", summarise(claim_.message), failure.what()),
            claim_.message.id);
    }
}

SendResult SendAttempt::send(const Shipment& shipment, const Partner& partner, bool isOnlyRoute) {
    const Time now = around_.clock.now();
    // AS4 has no emergency mode.
    const bool mayBeWaived = shipment.route.domain == Domain::Schedule && shipment.route.channel != Channel::As4;
    const Emergency* emergency = mayBeWaived ? snapshot_.emergencyOf(partner.id, now) : nullptr;
    const Ready parcel = obtainParcel(shipment, partner, emergency && emergency->coversSending ? emergency : nullptr);
    if (around_.clock.now() >= claim_.message.expiresAt.value_or(Time::max())) {
        throw Refusal(ProblemCode::Expired, "its lifetime ended while it was being sealed");
    }
    SendContext context{.access = channels_.accessFor(snapshot_, shipment, now),
                        .signedPart = parcel.signedPart,
                        .receiptRules = channels_.receiptRulesFor(snapshot_, shipment, now),
                        .readNote = [this] { return queue_.loadNote(claim_); },
                        .note =
                            [this](const std::string& note) {
                                queue_.storeNote(claim_, note);
                            }};
    // A partner that cannot sign its schedules cannot sign its receipts either.
    context.receiptRules.waiver = emergency ? emergency->waiver : Waiver{};
    context.access.abandoned = abandoned_;
    if (!isOnlyRoute) {
        context.access.timeout = std::min(context.access.timeout, longestSilenceOfSeveral);
    }
    std::vector<Sighting> sightings;
    collectSightings(context.receiptRules, sightings);
    SendResult result = channels_.connector(shipment.route.channel).send(shipment, parcel.framed, context);
    offerSightings(sightings, claim_.message, notices_, around_);
    return result;
}

SendAttempt::Ready SendAttempt::obtainParcel(const Shipment& shipment, const Partner& partner,
                                             const Emergency* emergency) {
    const Time now = around_.clock.now();
    const db::MessageStore store(around_.database, around_.space);
    const std::string& id = shipment.messageId;
    const Waiver waiver = emergency ? emergency->waiver : Waiver{};
    const SealKeys keys = chooseSealKeys(snapshot_, shipment.from, partner, linkOf(shipment), now);
    const std::string sealing = describeSealing(keys, shipment, waiver);
    if (sealing == claim_.sealedWith) {
        return {{claim_.message.transportId, mime::Entity::parse(store.content(id, db::ContentKind::Wire))},
                waiver.signature ? std::nullopt : std::optional(store.content(id, db::ContentKind::Signed))};
    }
    const Connector& connector = channels_.connector(shipment.route.channel);
    const auto [framed, signedContent] =
        connector.seal(shipment, store.content(id, db::ContentKind::Payload), {keys, waiver, now});
    claim_.message.channel = shipment.route.channel;
    queue_.storeSealed(
        claim_,
        {.sealedWith = sealing,
         .transportId = framed.transportId,
         .wire = framed.entity.serialise(),
         .signedContent = signedContent,
         .warnings =
             shipment.route.channel == Channel::As4 ? Findings{} : warnOfWeakness(keys, partner.policy, emergency),
         .emergency = emergency != nullptr,
         .address = withoutCredentials(shipment.route.address)},
        now);
    claim_.sealedWith = sealing;
    claim_.message.transportId = framed.transportId;
    return {framed, waiver.signature ? std::nullopt : std::optional(signedContent.part)};
}

/// A missing certificate or route is for the operator to mend, so the message waits.
db::SendRecord SendAttempt::waitFor(const Problem& problem) const {
    if (problem.code == ProblemCode::NoCertificate) {
        return {.state = State::Held, .problem = problem, .nextTry = around_.clock.now() + heldRecheck};
    }
    return {.state = State::Queued, .problem = problem, .nextTry = nextTry(Duration::zero())};
}

Time SendAttempt::nextTry(Duration atLeast) const {
    const Duration longest = around_.config.sending.longestPause;
    const Time now = around_.clock.now();
    const Time afterPause = now + std::max(backoff(claim_.failures + 1, longest), std::min(atLeast, longest));
    // A route that begins meanwhile is tried at once.
    Time next = afterPause;
    if (const Partner* partner = snapshot_.partner(claim_.message.to)) {
        for (const Route& route : partner->routes) {
            if (route.domain == claim_.message.domain && route.validFrom > now) {
                next = std::min(next, *route.validFrom);
            }
        }
    }
    return next;
}

}  // namespace marktbote
