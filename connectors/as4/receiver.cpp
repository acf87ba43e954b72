#include "connectors/as4/receiver.h"

#include <fmt/core.h>

#include "base/text.h"
#include "connectors/as4/open.h"
#include "connectors/as4/signal.h"
#include "connectors/as4/user_message.h"
#include "crypto/mime/encodings.h"

namespace marktbote::as4 {
namespace {

std::optional<Problem> findBreach(const UserMessage& message, const Claim& claim) {
    if (message.from != claim.senders.front()) {
        return Problem{ProblemCode::SenderMismatch,
                       fmt::format("its header names the sender {}, but the TLS certificate is that of {} (AS4 profile "
                                   "2.3.4.4); have the partner use the certificates of one MP-ID",
                                   inQuotes(message.from), claim.senders.front())};
    }
    if (!claim.domain && !claim.service) {
        return Problem{ProblemCode::WrongChannel,
                       fmt::format("we do not offer the service {} with the action {} (AS4 profile 2.3.1.2); tell the "
                                   "partner",
                                   inQuotes(message.collaboration.service), inQuotes(message.collaboration.action))};
    }
    if (claim.domain && !message.part) {
        return Problem{ProblemCode::Malformed, "it names no payload (AS4 profile 2.2.3.2); tell the partner"};
    }
    return std::nullopt;
}

void addToClaim(const Package& package, Claim& claim) {
    const UserMessage message = UserMessage::read(package.envelope);
    claim.receivers = {message.to};
    claim.fileName = package.attachments.empty() ? "" : mime::readFileName(package.attachments.front().headers);
    claim.warnings = message.warnings;
    claim.domain = domainOf(message.collaboration);
    claim.service = serviceCallOf(message.collaboration);
    claim.problem = findBreach(message, claim);
}

}  // namespace

http::Response Receiver::handle(const http::Request& request) {
    const std::string caller = identifyCaller(request);
    if (request.method != "POST") {
        http::Response response = http::textResponse(405, "this is an AS4 endpoint; it takes messages by POST");
        response.headers.add("Allow", "POST");
        return response;
    }
    if (!rate_.admits(caller, std::chrono::steady_clock::now())) {
        throw http::StatusError(429, "too many requests; try again in a second", "it is past limits.request_rate");
    }
    const mime::Entity entity{http::withoutCredentialHeaders(request.headers), request.readBody(space_.sealedLimit())};
    Arrival arrival{.channel = Channel::As4,
                    .claim = {.senders = {caller}},
                    .remoteAddress = request.remoteAddress,
                    .wire = entity.serialise()};
    std::optional<Package> package;
    try {
        package = Package::read(entity, space_);
        arrival.transportId = findMessageId(package->envelope);
        addToClaim(*package, arrival.claim);
        arrival.open = [&](const OpenRules& rules) {
            return openPackage(*package, rules, space_);
        };
    } catch (const BadInput& failure) {
        arrival.claim.problem = {
            problemOf(failure).code,
            fmt::format("it is no message of the BDEW's AS4 profile: {}; tell the partner", failure.what())};
    }
    Taken taken = intake_.take(arrival, [&](const Verdict& verdict) {
        return writeSignal(package ? &package->envelope : nullptr, verdict, hostname_).serialise().text();
    });
    // An error about a message is a 200 as well: the transfer has worked, and the signal says the rest.
    mime::Entity signal = mime::Entity::parse(Bytes(std::move(taken.receipt)));
    return {arrival.transportId.empty() ? 400 : 200, std::move(signal.headers), signal.body};
}

std::string Receiver::identifyCaller(const http::Request& request) const {
    try {
        return directory_.identifyAs4Client(request.clientCertificates);
    } catch (const Refusal& refusal) {
        throw http::StatusError(403, "the TLS client certificate is no valid one of the SM-PKI", refusal.what());
    }
}

}  // namespace marktbote::as4
