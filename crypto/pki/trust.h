// Whom we believe. Immutable, and safe to share between threads.
#pragma once

#include <optional>

#include "base/memo.h"
#include "crypto/pki/certificate.h"

namespace marktbote {

struct TrustPath {
    /// From a certificate to its anchor, both included. Empty if there is a fault.
    Certificates certificates;
    std::optional<Phrase> fault;
};

class TrustStore {
public:
    /// For signatures and TLS clients.
    static TrustStore of(const Certificates& anchors);
    /// For TLS servers: the system's CAs count too.
    static TrustStore withSystemAuthorities(const Certificates& anchors);

    /// A chain that is valid at this time. Where an anchor's own issuer is an anchor too, it goes on to that one, so
    /// that the revocation of an issuing CA is seen.
    TrustPath findPath(const Certificate& certificate, const Certificates& intermediates, Time at) const;

    X509_STORE* handle() const { return store_.get(); }

private:
    explicit TrustStore(const Certificates& anchors);

    TrustPath buildPath(const Certificate& certificate, const Certificates& intermediates, Time at) const;

    std::shared_ptr<X509_STORE> store_;
    /// Checking a chain verifies each of its signatures, and a partner brings the same one with every message.
    std::shared_ptr<Memo<Certificates>> paths_;
};

}  // namespace marktbote
