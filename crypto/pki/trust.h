// Whom we believe. Immutable, and safe to share between threads.
#pragma once

#include <optional>

#include "crypto/pki/certificate.h"

namespace marktbote {

class TrustStore {
public:
    /// For signatures and TLS clients.
    static TrustStore of(const Certificates& anchors);
    /// For TLS servers: the system's CAs count too.
    static TrustStore withSystemAuthorities(const Certificates& anchors);

    /// Why no chain that is valid at this time leads from the certificate to an anchor, or nothing if one does.
    std::optional<std::string> findChainFault(const Certificate& certificate, const Certificates& intermediates,
                                              Time at) const;

    X509_STORE* handle() const { return store_.get(); }

private:
    explicit TrustStore(const Certificates& anchors);

    std::shared_ptr<X509_STORE> store_;
};

}  // namespace marktbote
