#include "crypto/pki/trial_authority.h"

#include "crypto/pki/draft.h"

namespace marktbote {
namespace {

Credential makeRoot(const std::string& name, Time now) {
    const std::chrono::days fiveYears(1826);
    const Draft draft{{{"C", "DE"}, {"O", name}, {"CN", name}},
                      now - fiveYears,
                      now + fiveYears,
                      {{"basicConstraints", "critical,CA:TRUE"}, {"keyUsage", "critical,keyCertSign,cRLSign"}}};
    return issueCertificate(draft, PrivateKey::generateRsa(), nullptr);
}

}  // namespace

TrialAuthority::TrialAuthority(const std::string& name, std::string crlUrl, Time now)
    : own_(makeRoot(name, now)), crlUrl_(std::move(crlUrl)) {}

Credential TrialAuthority::issue(const Request& request, const PrivateKey& key) const {
    const bool forTls = !request.hostname.empty();
    const Draft draft{{{"C", "DE"}, {"O", request.organisation}, {"CN", forTls ? request.hostname : "pseudonym:PN"}},
                      request.notBefore,
                      request.notAfter,
                      {{"basicConstraints", "critical,CA:FALSE"},
                       {"keyUsage", "critical,digitalSignature,keyEncipherment"},
                       {"extendedKeyUsage", forTls ? "serverAuth,clientAuth" : "emailProtection"},
                       {"subjectAltName", forTls ? "DNS:" + request.hostname : "email:" + request.mailAddress},
                       {"crlDistributionPoints", "URI:" + crlUrl_}}};
    return issueCertificate(draft, key, &own_);
}

std::string TrialAuthority::issueCrl(Time thisUpdate, Time nextUpdate, const Certificates& revoked) const {
    return issueRevocationList(own_, thisUpdate, nextUpdate, revoked);
}

}  // namespace marktbote
