// One visit to the directories of the SM-PKI's CAs (BSI TR-03109-4, 3.5 and annex E). What they say is not checked
// here.
#pragma once

#include "connectors/ldap/client.h"
#include "server/trust/context.h"

namespace marktbote {

class Directories {
public:
    /// Connects to each directory, and reads its CA certificates. Throws Conflict if no directory is configured, or if
    /// we
    /// have no root or no client certificate.
    Directories(const Context& context, const std::function<bool()>& abandoned);

    const Certificates& authorities() const { return authorities_; }
    /// The party's old and new certificates, from all entries that have its MP-ID as their OU.
    Certificates certificatesOf(const MpId& party);

    /// A finding for each directory that has failed. Such a directory is not asked again.
    const Findings& failures() const { return failures_; }

private:
    struct Open {
        std::string url;
        std::string base;
        std::unique_ptr<directory::Client> client;
    };

    void open(const std::string& url, const net::ClientAccess& access, const std::vector<std::string>& usualBases);
    void noteFailure(const std::string& url, const net::NoAnswer& failure);

    std::vector<Open> open_;
    Certificates authorities_;
    Findings failures_;
};

}  // namespace marktbote
