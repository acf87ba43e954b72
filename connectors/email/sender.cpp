#include "connectors/email/sender.h"

#include <fmt/core.h>

#include "base/text.h"
#include "connectors/email/plain_mail.h"
#include "crypto/mime/encodings.h"

namespace marktbote::email {
namespace {

Phrase loginRemedy() {
    return say("email.check-login");
}

bool isNegative(const std::string& reply) {
    return reply.starts_with('4') || reply.starts_with('5');
}

/// "530 Authentication required" is about us, not about the mail.
bool asksForLogin(const std::string& reply) {
    return reply.starts_with("530");
}

Phrase withReply(const net::NoAnswer& failure, const std::string& reply) {
    return isNegative(reply) ? say("email.failure-with-reply", {{"reason", phraseOf(failure)}, {"reply", reply}})
                             : failure.phrase();
}

}  // namespace

Packaging Sender::packaging(const Route& route) const {
    return {.gzip = route.domain != Domain::Market || route.compress,
            .base64 = true,
            .coverText = "Diese E-Mail wurde automatisch erzeugt. Die Uebertragungsdatei liegt im Anhang.\r\n"};
}

Framed Sender::frame(const Shipment& shipment, mime::Entity container, Time now) const {
    const std::string messageId = fmt::format("<{}@{}>", shipment.messageId, hostname_);
    mime::Headers headers = mailHeaders({.messageId = messageId,
                                         .from = shipment.fromAddress,
                                         .to = {shipment.route.address},
                                         .subject = shipment.filename + (packaging(shipment.route).gzip ? ".gz" : ""),
                                         .date = now});
    headers.add(container.headers);
    return {messageId, {std::move(headers), container.body}};
}

net::CurlTransfer::Options Sender::optionsFor(const Access& access, std::string& reply) const {
    const auto keepReply = [&reply](std::string_view line) {
        // After a refusal libcurl may still say goodbye.
        if (!isNegative(reply) || !line.starts_with("221")) {
            reply = printable(cutAt(toUtf8(trim(line)), 300));
        }
    };
    return {.url = account_.urlOf(hostname_),
            .protocols = "smtp,smtps",
            .timeout = access.timeout,
            .abandoned = access.abandoned,
            .onLine = keepReply};
}

SendResult Sender::send(const Shipment& shipment, const Framed& framed, const SendContext& context) {
    Access access = context.access;
    access.timeout += timeToOpen(framed);
    return post(shipment.fromAddress, shipment.route.address, framed.entity.serialise(), access);
}

SendResult Sender::post(const std::string& from, const std::string& to, const Bytes& mail, const Access& access) {
    const TrustStore& trust = access.serverTrust;
    std::unique_ptr<net::CurlHandle> handle = idle_.take(net::CurlHandle::keyOf(trust));
    if (!handle) {
        handle = std::make_unique<net::CurlHandle>(trust);
    }
    std::string reply;
    net::CurlTransfer::Options options = optionsFor(access, reply);
    options.upload = mail;
    net::CurlList recipients;
    recipients.add(to);
    try {
        account_.perform(*handle, options, [&](net::CurlTransfer& transfer) {
            transfer.set(CURLOPT_MAIL_FROM, from.c_str());
            transfer.set(CURLOPT_MAIL_RCPT, recipients.get());
            transfer.set(CURLOPT_UPLOAD, 1L);
            transfer.set(CURLOPT_INFILESIZE_LARGE, static_cast<curl_off_t>(options.upload.size()));
        });
    } catch (const net::NoAnswer& failure) {
        return judgeFailure(failure, reply);
    }
    idle_.giveBack(net::CurlHandle::keyOf(trust), std::move(handle));
    return {.outcome = SendResult::Outcome::Delivered,
            .receipt = reply + "\r\n",
            .proof = say("email.proof", {{"reply", reply}})};
}

SendResult Sender::judgeFailure(const net::NoAnswer& failure, const std::string& reply) const {
    const Phrase detail =
        say("email.relay-failure", {{"url", account_.server().url}, {"failure", withReply(failure, reply)}});
    // A wrong password must not cost every waiting file its delivery, so only a 5xx to the mail itself is final.
    if (failure.stage() == net::Stage::Login || asksForLogin(reply)) {
        return SendResult::unreachable(withRemedy(detail, loginRemedy()));
    }
    if (failure.stage() == net::Stage::Exchange && reply.starts_with('5')) {
        return SendResult::refused(say("email.relay-refuses", {{"failure", detail}}));
    }
    return SendResult::unreachable(detail);
}

ProbeSteps Sender::probe(const Shipment& shipment, const Access& access) {
    const MailServerConfig& relay = account_.server();
    std::vector<PlannedStep> plan = planConnection(relay.url);
    if (relay.requiresTls) {
        plan.push_back({net::Stage::Tls, say("probe.relay-tls"), say("probe.check-relay-tls")});
    }
    // libcurl logs in only where the relay offers it, and does not tell.
    const Phrase login =
        relay.username.empty() ? say("probe.relay-no-login") : say("probe.relay-login", {{"username", relay.username}});
    plan.push_back({net::Stage::Login, login, loginRemedy()});
    return runProbe(plan, "recipient", [&]() -> ProbeStep {
        net::CurlHandle handle(access.serverTrust);
        std::string reply;
        try {
            for (const std::string& command : {fmt::format("MAIL FROM:<{}>", shipment.fromAddress),
                                               fmt::format("RCPT TO:<{}>", shipment.route.address)}) {
                account_.perform(handle, optionsFor(access, reply), [&](net::CurlTransfer& transfer) {
                    transfer.set(CURLOPT_CUSTOMREQUEST, command.c_str());
                    transfer.set(CURLOPT_NOBODY, 1L);
                });
            }
        } catch (const net::NoAnswer& failure) {
            if (failure.stage() != net::Stage::Exchange || !isNegative(reply) || asksForLogin(reply)) {
                throw net::NoAnswer(asksForLogin(reply) ? net::Stage::Login : failure.stage(),
                                    withReply(failure, reply));
            }
            return {.status = ProbeStep::Status::Failed,
                    .detail = say("probe.relay-said", {{"reply", reply}}),
                    .remedy = say("probe.check-mail-addresses")};
        }
        return {.detail = say("probe.relay-would-take",
                              {{"sender", shipment.fromAddress}, {"recipient", shipment.route.address}})};
    });
}

}  // namespace marktbote::email
