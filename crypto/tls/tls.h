// TLS in the versions 1.2 and 1.3, with forward secrecy, and AES-GCM first.
#pragma once

#include <functional>
#include <optional>

#include "crypto/pki/credential.h"
#include "crypto/pki/trust.h"

namespace marktbote::tls {

/// After this a kept connection takes no further request. TR-03116-3 4.1.2 allows a session two days.
constexpr Duration longestSession = std::chrono::days(1);

enum class Rules {
    /// RzÜ 7.4 and 10.3.
    Market,
    /// TR-03116-3 chapter 4, for AS4. Both sides must show a certificate, and the caller judges the other side's.
    SmPki,
};

/// Makes a context of somebody else's, such as libcurl's, use our versions and suites and trust exactly this store,
/// which must outlive the handshakes.
void configureClient(SSL_CTX* context, const TrustStore& trust, const std::optional<Credential>& own, Rules rules);

/// For both roles towards a smart meter gateway (TR-03116-3 chapter 5). No session is ever resumed.
void configureForHomeNetwork(SSL_CTX* context);

/// What the other side has shown, its own certificate first. It holds the key to that one; nothing else is checked.
Certificates peerCertificates(const SSL* session);

class ServerContext {
public:
    /// Asked at every handshake, with the SNI name or an empty one. So a new certificate needs no restart.
    using ChooseCredential = std::function<std::optional<Credential>(const std::string& serverName)>;

    /// A client may then show a certificate or not, and whoever serves the connection judges it.
    enum class ClientCertificate { NotAsked, Asked };

    explicit ServerContext(ChooseCredential choose, ClientCertificate client = ClientCertificate::NotAsked,
                           Rules rules = Rules::Market);
    ServerContext(const ServerContext&) = delete;
    ServerContext& operator=(const ServerContext&) = delete;

    SSL_CTX* handle() const { return context_.get(); }

private:
    static int presentCertificate(SSL* session, void* self) noexcept;

    ChooseCredential choose_;
    std::shared_ptr<SSL_CTX> context_;
};

}  // namespace marktbote::tls
