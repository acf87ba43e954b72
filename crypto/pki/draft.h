// Making certificates and CRLs, for the throw-away CAs of the demo and the tests.
#pragma once

#include "crypto/pki/credential.h"

namespace marktbote {

struct Draft {
    /// Such as "CN" and its value, in their order.
    std::vector<std::pair<std::string, std::string>> subject;
    Time notBefore;
    Time notAfter;
    /// As OpenSSL's configuration files write them. The key identifiers are added.
    std::vector<std::pair<std::string, std::string>> extensions;
};

/// An RSA key signs with PSS. Without an issuer, it is a root.
Credential issueCertificate(const Draft& draft, const PrivateKey& key, const Credential* issuer);

/// DER.
std::string issueRevocationList(const Credential& signer, Time thisUpdate, Time nextUpdate,
                                const Certificates& revoked = {});

}  // namespace marktbote
