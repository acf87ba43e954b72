// A throw-away SM-PKI for the demo and for tests: a root, its CRL signer and a sub-CA. Its keys live in memory only.
#pragma once

#include "crypto/pki/draft.h"
#include "market/identifiers.h"
#include "market/terms.h"

namespace marktbote::smpki {

class TrialPki {
public:
    static constexpr std::string_view rootCrlPath = "/root.crl";
    static constexpr std::string_view subCaCrlPath = "/sub-ca.crl";

    /// Its certificates name their CRLs at those paths of this server.
    TrialPki(std::string crlServer, Time now);

    Certificates authorities() const { return {root_.certificate, crlSigner_.certificate, subCa_.certificate}; }
    /// One of the three of a package, with the sub-CA as its chain.
    Credential issue(const MpId& party, CertificateUse use, const std::string& endpoint) const;

    /// DER, and empty.
    std::string rootCrl() const { return issueRevocationList(crlSigner_, start_, end_); }
    std::string subCaCrl() const { return issueRevocationList(subCa_, start_, end_); }

private:
    /// `pathLength` is empty unless it is a CA.
    Draft draft(const std::string& name, const std::string& usage, std::string_view pathLength,
                std::string_view crlPath, const std::string& uri = "https://pki.example") const;

    std::string crlServer_;
    Time start_;
    Time end_;
    Credential root_;
    Credential crlSigner_;
    Credential subCa_;
};

}  // namespace marktbote::smpki
