// A throw-away CA whose certificates meet RzÜ 5.2, for the demo and for tests. Its key lives in memory only.
#pragma once

#include "crypto/pki/credential.h"

namespace marktbote {

class TrialAuthority {
public:
    struct Request {
        std::string organisation;
        /// With a host name the certificate is for TLS, without one for signing and encrypting.
        std::string hostname;
        Time notBefore;
        Time notAfter;
        std::string mailAddress = "edi@trial.invalid";
    };

    TrialAuthority(const std::string& name, std::string crlUrl, Time now);

    const Certificate& certificate() const { return own_.certificate; }

    Credential issue(const Request& request, const PrivateKey& key) const;
    /// DER.
    std::string issueCrl(Time thisUpdate, Time nextUpdate, const Certificates& revoked = {}) const;

private:
    Credential own_;
    std::string crlUrl_;
};

}  // namespace marktbote
