#include "connectors/as4/sender.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/address.h"
#include "base/text.h"
#include "connectors/as4/open.h"
#include "connectors/as4/seal.h"
#include "connectors/as4/signal.h"
#include "connectors/http/send_result.h"
#include "crypto/digest.h"

namespace marktbote::as4 {
namespace {

using Outcome = SendResult::Outcome;

/// It is tried again, since the partner may mend its side.
SendResult badReceipt(const Phrase& reason) {
    return {Outcome::TryAgain, Problem{ProblemCode::BadReceipt, say("as4.bad-receipt", {{"reason", reason}})}};
}

/// Many products sign no error. It has come over mutual TLS, and can make a message fail, but never count as delivered.
SendResult judgeErrors(const Signal& signal, const http::Response& response, const Framed& framed, http::Retry retry) {
    if (!signal.answers.empty() && signal.answers != framed.transportId) {
        return badReceipt(
            say("as4.error-about-other", {{"answered", inQuotes(signal.answers)}, {"sent", framed.transportId}}));
    }
    const Phrase said = say("as4.error", {{"errors", signal.describeErrors()}});
    const auto endsTries = [&](const EbmsError& error) {
        return error.isFailure && isFinal(AnswerKind::EbmsError, fmt::format("{} {}", error.code, response.status));
    };
    if (std::ranges::none_of(signal.errors, endsTries)) {
        return SendResult::unreachable(said, http::readRetryAfter(response));
    }
    return http::refusedWithAdvice(said, say("net.clear-up"), retry);
}

SendResult judgeSignal(const http::Response& response, const Framed& framed, const OpenRules& rules,
                       const SpoolSpace& space, http::Retry retry) {
    if (response.body.empty()) {
        throw BadInput(say("as4.empty-answer"));
    }
    const wss::Envelope answer = Package::read({response.headers, response.body}, space).envelope;
    const Signal signal = Signal::read(answer);
    if (std::ranges::any_of(signal.errors, &EbmsError::isFailure)) {
        return judgeErrors(signal, response, framed, retry);
    }
    const Opened opened = openHeader(answer, rules);
    if (!opened.signer) {
        return badReceipt(opened.problems.front().detail);
    }
    if (const auto fault = signal.findFaultAsReceiptFor(Package::read(framed.entity, space).envelope)) {
        return badReceipt(*fault);
    }
    SendResult result{.outcome = Outcome::Delivered,
                      .proof = say("as4.proof", {{"count", signal.confirmed->size()}}),
                      .signer = opened.signer->sha256(),
                      .warnings = opened.warnings};
    if (!signal.errors.empty()) {
        result.warnings.push_back(
            {"receipt-warning", say("as4.receipt-warning", {{"errors", signal.describeErrors()}})});
    }
    return result;
}

SendResult judgeAnswer(const http::Response& response, const std::string& url, const Framed& framed,
                       const OpenRules& rules, const SpoolSpace& space, http::Retry retry) {
    SendResult result;
    try {
        result = judgeSignal(response, framed, rules, space, retry);
    } catch (const Refusal& refusal) {
        result = badReceipt(refusal.phrase());
    } catch (const BadInput& failure) {
        const bool isPage = mime::Entity{response.headers}.contentType().value == "text/html";
        const AnswerKind kind = isPage ? AnswerKind::As4ErrorPage : AnswerKind::HttpStatus;
        result =
            response.status / 100 == 2 ? badReceipt(failure.phrase()) : http::judgeFailure(response, url, retry, kind);
    }
    result.receipt = mime::Entity{response.headers, response.body}.serialise().text();
    return result;
}

}  // namespace

Parcel Sender::seal(const Shipment& shipment, const Bytes& file, const Sealing& sealing) const {
    return sealMessage(shipment, file, sealing.keys, hostname_, space_,
                       sealing.signedBefore ? sealing.signedBefore() : std::nullopt);
}

http::ClientRequest Sender::requestFor(const Shipment& shipment, const Framed& framed, const Access& access) const {
    return {.url = shipment.route.address,
            .headers = framed.entity.headers,
            .body = framed.entity.body,
            .trust = nobody_,
            .tlsRules = tls::Rules::SmPki,
            .checksHostName = false,
            .clientCertificate = access.tlsCredential(),
            .checkServer = access.checkServer,
            .timeout = access.timeout + timeToOpen(framed),
            .abandoned = access.abandoned};
}

SendResult Sender::send(const Shipment& shipment, const Framed& framed, const SendContext& context) {
    const std::string url = withoutCredentials(shipment.route.address);
    try {
        const http::Response response = client_.send(requestFor(shipment, framed, context.access));
        return judgeAnswer(response, url, framed, context.receiptRules, space_, http::Retry::Possible);
    } catch (const http::NoAnswer& failure) {
        return SendResult::unreachable(failure.at(url));
    }
}

ProbeSteps Sender::probe(const Shipment& shipment, const Access& access) {
    const TestMeans means = access.testMeans();
    Shipment test = shipment;
    test.createdAt = means.receiptRules.at;
    test.messageId = newUuid(test.createdAt);
    test.service = ServiceCall::Test;
    const Framed framed = sealMessage(test, Bytes("Marktbote test message\n"), means.keys, hostname_, space_).framed;
    http::ClientRequest request = requestFor(test, framed, access);
    request.usesOwnConnection = true;
    std::vector<PlannedStep> plan = planConnection(request.url);
    plan.push_back({net::Stage::Tls, say("probe.as4-tls"), say("probe.check-as4-tls")});
    return runProbe(plan, "test-service", [&]() -> ProbeStep {
        const SendResult result = judgeAnswer(client_.send(request), withoutCredentials(request.url), framed,
                                              means.receiptRules, space_, http::Retry::Impossible);
        if (!result.problem) {
            return {.detail = result.proof};
        }
        return {.status = ProbeStep::Status::Failed,
                .detail = result.problem->detail,
                .remedy = say("probe.ask-about-test-message", {{"message", framed.transportId}})};
    });
}

}  // namespace marktbote::as4
