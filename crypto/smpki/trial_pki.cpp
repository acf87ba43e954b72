#include "crypto/smpki/trial_pki.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/smpki/description.h"

namespace marktbote::smpki {

TrialPki::TrialPki(std::string crlServer, Time now)
    : crlServer_(std::move(crlServer)),
      start_(now - std::chrono::hours(1)),
      end_(now + std::chrono::days(365)),
      root_(issueCertificate(draft("Demo-Root.CA", "keyCertSign", "1", rootCrlPath), PrivateKey::generateBrainpool(384),
                             nullptr)),
      crlSigner_(issueCertificate(draft("Demo-Root.CA.CRL-S", "cRLSign", "", rootCrlPath),
                                  PrivateKey::generateBrainpool(), &root_)),
      subCa_(issueCertificate(draft("Demo.CA", "keyCertSign,cRLSign", "0", rootCrlPath),
                              PrivateKey::generateBrainpool(), &root_)) {}

Credential TrialPki::issue(const MpId& party, CertificateUse use, const std::string& endpoint) const {
    const std::string usage = use == CertificateUse::As4Encrypt ? "keyEncipherment,keyAgreement" : "digitalSignature";
    Draft own = draft("Demo.EMT.MAK", usage, "", subCaCrlPath, endpoint);
    own.subject.emplace_back("OU", party.text());
    if (use == CertificateUse::As4Tls) {
        own.extensions.emplace_back("extendedKeyUsage", "serverAuth,clientAuth");
    }
    Credential issued = issueCertificate(own, PrivateKey::generateBrainpool(), &subCa_);
    issued.chain = {subCa_.certificate};
    return issued;
}

Draft TrialPki::draft(const std::string& name, const std::string& usage, std::string_view pathLength,
                      std::string_view crlPath, const std::string& uri) const {
    // OpenSSL has no short form for these two.
    const std::string keyPeriod = "DER:3011810F" + toHex(formatCompactDay(end_) + "000000Z");
    const std::string policy = "DER:300E300C060A04007F00070304010101";
    return {{{"CN", name}, {"O", std::string(nameOf(Pki::Test))}, {"C", "DE"}, {"serialNumber", "1"}},
            start_,
            end_,
            {{"basicConstraints",
              pathLength.empty() ? "critical,CA:FALSE" : fmt::format("critical,CA:TRUE,pathlen:{}", pathLength)},
             {"keyUsage", "critical," + usage},
             {"privateKeyUsagePeriod", keyPeriod},
             {"certificatePolicies", policy},
             {"subjectAltName", "email:pki@pki.example,URI:" + uri},
             {"issuerAltName", "email:pki@pki.example"},
             {"crlDistributionPoints", fmt::format("URI:{}{}", crlServer_, crlPath)}}};
}

}  // namespace marktbote::smpki
