#include "connectors/as2/sender.h"

#include <fmt/core.h>

#include "base/text.h"
#include "connectors/as2/mdn.h"
#include "connectors/as2/mic.h"
#include "connectors/http/send_result.h"
#include "crypto/container/shape.h"
#include "crypto/mime/encodings.h"

namespace marktbote::as2 {
namespace {

using Outcome = SendResult::Outcome;

/// It is tried again: the partner may mend its side, or we may be given its new certificate.
SendResult badReceipt(std::string_view reason) {
    return {Outcome::TryAgain,
            Problem{ProblemCode::BadReceipt, fmt::format("the partner's MDN proves nothing (RzÜ 7.5): {}", reason)}};
}

std::string describe(const MdnReport& mdn) {
    return inQuotes(mdn.disposition) + (mdn.explanation.empty() ? "" : ", " + inQuotes(mdn.explanation));
}

/// What an MDN says whose signature does not hold. It decides nothing, but often tells the operator the cause.
std::string describeUnproven(const mime::Entity& answer, const SpoolSpace& space) {
    try {
        const std::vector<Bytes> parts = isSignedMultipart(answer) ? answer.parts() : std::vector<Bytes>{};
        return ". It claims " + describe(readMdn(parts.empty() ? answer : mime::Entity::parse(parts.front()), space));
    } catch (const BadInput&) {
        return "";
    }
}

SendResult judgeReport(const MdnReport& mdn, const Framed& framed, const SendContext& context) {
    if (!isSameMessageId(mdn.originalMessageId, framed.transportId)) {
        return badReceipt(
            fmt::format("it answers the message {}, not {}", inQuotes(mdn.originalMessageId), framed.transportId));
    }
    if (mdn.kind == MdnReport::Kind::Negative) {
        return {Outcome::Refused,
                Problem{ProblemCode::Refused,
                        fmt::format("the partner's MDN says {}; clear that up with the partner, then retry",
                                    describe(mdn))}};
    }
    if (!context.signedPart) {
        return {.outcome = Outcome::Delivered, .proof = "MDN for an unsigned file"};
    }
    if (const auto fault = findMicFault(mdn.mic, *context.signedPart)) {
        return badReceipt(*fault);
    }
    SendResult result{.outcome = Outcome::Delivered,
                      .proof = "signed MDN with the MIC " + printable(cutAt(mdn.mic, 120))};
    if (mdn.kind == MdnReport::Kind::ProcessedWithWarning) {
        result.warnings.push_back({"mdn-warning", "the partner's MDN says " + describe(mdn)});
    }
    return result;
}

SendResult judgeMdn(const mime::Entity& answer, const Framed& framed, const SendContext& context,
                    const SpoolSpace& space) {
    if (answer.body.empty()) {
        return badReceipt("the answer is empty; have the partner send synchronous, signed MDNs");
    }
    const Opened opened = openReceipt(answer, context.receiptRules, space);
    if (!opened.problems.empty()) {
        return badReceipt(opened.problems.front().detail + describeUnproven(answer, space));
    }
    try {
        // Only in an emergency is there no signer.
        const mime::Entity report = opened.signer ? mime::Entity::parse(opened.signedContent.part) : answer;
        SendResult result = judgeReport(readMdn(report, space), framed, context);
        if (opened.signer) {
            result.signer = opened.signer->sha256();
        } else {
            result.proof = "unsigned MDN";
        }
        addOnce(result.warnings, opened.warnings);
        return result;
    } catch (const BadInput& failure) {
        return badReceipt(failure.what());
    }
}

bool isOverTls(std::string_view url) {
    return toLower(url).starts_with("https:");
}

}  // namespace

Packaging Sender::packaging(const Route& route) const {
    return {.contentType = route.domain == Domain::Market ? "application/edifact" : "application/xml",
            .compress = route.compress};
}

Framed Sender::frame(const Shipment& shipment, mime::Entity container, Time now) const {
    // It stays the same when the message is sealed anew, so a partner that has it already can tell.
    const std::string messageId = fmt::format("<{}@{}>", shipment.messageId, hostname_);
    mime::Headers headers{
        {"AS2-Version", "1.2"},
        {"AS2-From", shipment.from.text()},
        {"AS2-To", shipment.to.text()},
        {"Message-ID", messageId},
        {"Date", formatHttpDate(now)},
        {"Subject", mime::encodeHeaderText(shipment.filename)},
        {"MIME-Version", "1.0"},
        // Its presence asks for the MDN; over HTTP nobody writes to the address.
        {"Disposition-Notification-To", shipment.contactEmail.empty() ? "as2@" + hostname_ : shipment.contactEmail},
        {"Disposition-Notification-Options",
         "signed-receipt-protocol=required, pkcs7-signature; signed-receipt-micalg=required, " +
             micalgOf(shipment.algorithms.digest)},
    };
    headers.add(container.headers);
    return {messageId, {std::move(headers), container.body}};
}

SendResult Sender::send(const Shipment& shipment, const Framed& framed, const SendContext& context) {
    const std::string url = withoutCredentials(shipment.route.address);
    http::Response response;
    try {
        response = client_.send({.url = shipment.route.address,
                                 .headers = framed.entity.headers,
                                 .body = framed.entity.body,
                                 .trust = context.access.serverTrust,
                                 .checkServer = isOverTls(url) ? context.access.checkServer : nullptr,
                                 .timeout = context.access.timeout + timeToOpen(framed),
                                 .abandoned = context.access.abandoned});
    } catch (const http::NoAnswer& failure) {
        return SendResult::unreachable(fmt::format("{}: {}", url, failure.what()));
    }
    const mime::Entity answer{response.headers, response.body};
    const bool succeeded = response.status / 100 == 2;
    if (succeeded || isSignedMultipart(answer)) {
        // Some products put their negative MDN under an HTTP error.
        SendResult result = judgeMdn(answer, framed, context, space());
        if (succeeded || result.outcome != Outcome::TryAgain) {
            result.receipt = answer.serialise().text();
            return result;
        }
    }
    return http::judgeFailure(response, url);
}

ProbeSteps Sender::probe(const Shipment& shipment, const Access& access) {
    const std::string& url = shipment.route.address;
    std::vector<PlannedStep> plan = planConnection(url);
    if (isOverTls(url)) {
        plan.push_back({net::Stage::Tls, "the server's certificate is good for its name",
                        "add a missing CA with `marktbote trust add`, or have the partner mend its certificate"});
    }
    // AS2 has no test message, and servers answer a GET in any way they like.
    return runProbe(plan, "endpoint", [&]() -> ProbeStep {
        const http::Response response = client_.send({.method = "GET",
                                                      .url = url,
                                                      .trust = access.serverTrust,
                                                      .checkServer = isOverTls(url) ? access.checkServer : nullptr,
                                                      .usesOwnConnection = true,
                                                      .timeout = access.timeout});
        const std::string answer =
            fmt::format("a GET was answered with {} {}", response.status, http::reasonPhrase(response.status));
        if (response.status / 100 == 2 || response.status == 400 || response.status == 405) {
            return {.detail = answer};
        }
        return {.status = ProbeStep::Status::Warning,
                .detail = answer,
                .remedy = "some AS2 servers do that; if files fail too, check the address's path with the partner"};
    });
}

}  // namespace marktbote::as2
