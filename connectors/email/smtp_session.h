// One connection to our SMTP port (RFC 5321), with STARTTLS, SIZE, 8BITMIME and PIPELINING.
//
// It takes mail for our own addresses and passes none on. What a mail holds never decides its reply, since a refusal
// would make the sender's server write a bounce: 250 follows the commit, whatever the verdict.
#pragma once

#include "base/log.h"
#include "config/config.h"
#include "connectors/connector.h"
#include "connectors/net/rate_limit.h"
#include "connectors/net/stream.h"

namespace marktbote::email {

struct SmtpService {
    Intake& intake;
    const Directory& directory;
    std::shared_ptr<const tls::ServerContext> tls;
    const Config& config;
    const SpoolSpace& space;
    const Log& log;
    net::RateLimit& rate;
};

constexpr const char* smtpBusyReply = "421 4.3.2 Too many connections; come again later\r\n";

void serveSmtp(net::Stream& stream, const SmtpService& service);

}  // namespace marktbote::email
