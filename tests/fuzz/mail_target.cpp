// What comes by e-mail: the SMTP session and its DATA, an IMAP server's replies, and bounces.
#include "base/text.h"
#include "connectors/email/bounce.h"
#include "connectors/email/imap_reply.h"
#include "connectors/email/mail_data.h"
#include "connectors/email/reception.h"
#include "connectors/email/smtp_session.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/connection.h"
#include "tests/fuzz/stand_ins.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

constexpr const char* statusReport =
    "From: MAILER-DAEMON@relay.invalid\r\nTo: Wir <edi@wir.invalid>\r\nIn-Reply-To: <1@wir.invalid>\r\n"
    "Content-Type: multipart/report; report-type=delivery-status; boundary=b\r\n\r\n"
    "--b\r\n\r\nIt did not get through.\r\n"
    "--b\r\nContent-Type: message/delivery-status\r\n\r\nFinal-Recipient: rfc822; edi@partner.invalid\r\n"
    "Action: failed\r\nStatus: 5.1.1\r\nDiagnostic-Code: smtp; 550\r\n no such user\r\n"
    "--b\r\nContent-Type: text/rfc822-headers\r\n\r\nMessage-ID: <1@wir.invalid>\r\n--b--\r\n";

constexpr const char* proseBounce =
    "From: postmaster@relay.invalid\r\nSubject: =?utf-8?q?Zustellung_verz=C3=B6gert?=\r\n"
    "X-Failed-Recipients: edi@partner.invalid\r\n\r\nSorry.\r\n\r\nMessage-ID: <1@wir.invalid>\r\n";

void fuzzSmtpSession(const Fixture& fixture, const Log& log, const std::string& input) {
    WillingIntake intake;
    const OneAddressDirectory directory;
    // Nobody reads the replies meanwhile, so very many of them end in a time-out.
    const Config config{.limits = {.idleTimeout = std::chrono::milliseconds(100)}};
    net::RateLimit rate(config.limits.requestRate);
    Connection connection(input, 5);
    mayRefuse(
        [&] { email::serveSmtp(connection.stream(), {intake, directory, nullptr, config, fixture.space, log, rate}); });
    // The session turns any exception into this reply.
    ensure(connection.takeReplies().find("\r\n451 4.3.0") == std::string::npos, "no mail passes for a fault of ours");
}

std::string readMailData(const Bytes& input) {
    email::DataReader reader;
    return collect(
        [&](const Sink& sink) { input.streamTo([&](std::string_view piece) { reader.read(piece, sink); }); });
}

void fuzzMailData(const std::string& input) {
    ensureSameInPieces(input, readMailData);
    const std::string stuffed = replaceAll("\r\n" + input + "\r\n", "\r\n.", "\r\n..").substr(2);
    ensure(readMailData(Bytes(stuffed + ".\r\nQUIT\r\n")) == input + "\r\n", "a mail ends at its dot, and only there");
}

void fuzzImapReply(const std::string& input) {
    const email::ImapReply reply = email::readImapReply(input);
    ensureUtf8(reply.complaint, "an IMAP server's complaint");
    if (reply.fetched && reply.fetched->arrivedAt) {
        ensure(parseTime(formatTime(*reply.fetched->arrivedAt)).has_value(), "a mail's time can be stored");
    }
}

void fuzzReceivedMail(const Fixture& fixture, const std::string& input) {
    WillingIntake intake;
    ensureWithoutRefusal([&] { return email::receive({.mail = Bytes(input)}, intake, fixture.space); },
                         "every mail reaches the intake");
    if (const auto bounce = email::readBounce(mime::Entity::parse(Bytes(input)), fixture.space)) {
        ensureUtf8(bounce->reason.text(), "the reason of a bounce");
    }
}

}  // namespace

Parsers mailParsers(const Fixture& fixture) {
    return {{std::bind_front(fuzzSmtpSession, fixture, Log(LogLevel::Error)),
             {"EHLO partner.invalid\r\nMAIL FROM:<edi@partner.invalid> SIZE=100 BODY=8BITMIME\r\n"
              "RCPT TO:<edi@wir.invalid>\r\nDATA\r\nFrom: edi@partner.invalid\r\n\r\n..dot\r\n.\r\nQUIT\r\n",
              "HELO a\r\nNOOP\r\nVRFY a\r\nSTARTTLS\r\nMAIL FROM:<>\r\nRCPT TO:other@wir.invalid\r\nRSET\r\n"}},
            {fuzzMailData, {"a\r\n..b\n.\n\r.\r\r\n.\r\nrest"}},
            {fuzzImapReply,
             {"* 7 FETCH (UID 12 FLAGS (\\Deleted) INTERNALDATE \" 7-Jul-2026 02:44:25 -0700\" RFC822.SIZE 44)\r\n",
              "* OK [UIDVALIDITY 3857529045] UIDs valid\r\n", "A003 NO [TRYCREATE] No such mailbox\r\n"}},
            {std::bind_front(fuzzReceivedMail, fixture), {statusReport, proseBounce}}};
}

}  // namespace marktbote::fuzz
