// PKCS#10 requests for the certificates of RzÜ 5.2 and 10.2.
#pragma once

#include "base/enum_names.h"
#include "crypto/pki/credential.h"

namespace marktbote {

/// The last is no PKCS#10; see crypto/smpki/request.h.
enum class RequestKind { Smime, Tls, SmPki };
constexpr auto namesOf(RequestKind /*tag*/) {
    return words("smime", "tls", "sm-pki");
}

struct RequestedNames {
    RequestKind kind = RequestKind::Smime;
    std::string country;
    std::string organisation;
    std::string commonName;
    /// The one alternative name: an e-mail address for S/MIME, a host name for TLS.
    std::string address;
};

/// DER. Throws BadInput for a name that a certificate cannot have.
std::string makeRequest(const RequestedNames& names, const PrivateKey& key);
std::string requestToPem(std::string_view der);

/// For the makers of certificates and requests. Throws BadInput.
void addToName(X509_NAME* name, const char* field, std::string_view value);

}  // namespace marktbote
