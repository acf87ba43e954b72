// TLS as RzÜ 7.4 and 10.3 ask for it: versions 1.2 and 1.3, forward secrecy, and AES-GCM first.
#pragma once

#include <functional>
#include <optional>

#include "crypto/pki/credential.h"
#include "crypto/pki/trust.h"

namespace marktbote::tls {

/// Makes a context of somebody else's, such as libcurl's, use our versions and suites and trust exactly this store.
void configureClient(SSL_CTX* context, const TrustStore& trust);

class ServerContext {
public:
    /// Asked at every handshake, with the SNI name or an empty one. So a new certificate needs no restart.
    using ChooseCredential = std::function<std::optional<Credential>(const std::string& serverName)>;

    explicit ServerContext(ChooseCredential choose);
    ServerContext(const ServerContext&) = delete;
    ServerContext& operator=(const ServerContext&) = delete;

    SSL_CTX* handle() const { return context_.get(); }

private:
    static int presentCertificate(SSL* session, void* self) noexcept;

    ChooseCredential choose_;
    std::shared_ptr<SSL_CTX> context_;
};

}  // namespace marktbote::tls
