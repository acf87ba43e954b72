// One visit to the directories of the SM-PKI's CAs (BSI TR-03109-4, 3.5 and annex E). What they say is not checked
// here.
#pragma once

#include "connectors/ldap/client.h"
#include "server/trust/context.h"

namespace marktbote {

class Directories {
public:
    /// Connects to each, and reads its CA certificates. Throws Conflict if there is none, or no certificate to show.
    Directories(const Context& context, const std::function<bool()>& abandoned);

    const Certificates& authorities() const { return authorities_; }
    /// Those of every generation, in the entries that have this OU.
    Certificates certificatesOf(const MpId& party);

    /// One for each directory that has failed, and is not asked again.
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
