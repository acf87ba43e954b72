#include "crypto/tls/tls.h"

#include <openssl/ssl.h>

#include "crypto/openssl.h"

namespace marktbote::tls {
namespace {

using openssl::require;

// The suite that RzÜ 10.3 makes mandatory for each version comes first.
constexpr const char* suitesOfTls12 =
    "ECDHE-RSA-AES128-GCM-SHA256:ECDHE-RSA-AES256-GCM-SHA384:ECDHE-ECDSA-AES128-GCM-SHA256:"
    "ECDHE-ECDSA-AES256-GCM-SHA384";
constexpr const char* suitesOfTls13 = "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384";

// OpenSSL 3.0 has the brainpool curves in TLS 1.2 only.
constexpr const char* groups = "P-256:P-384:P-521:brainpoolP256r1:brainpoolP384r1:brainpoolP512r1";

void configure(SSL_CTX* context) {
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
    require(SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) == 1 &&
                SSL_CTX_set_cipher_list(context, suitesOfTls12) == 1 &&
                SSL_CTX_set_ciphersuites(context, suitesOfTls13) == 1 && SSL_CTX_set1_groups_list(context, groups) == 1,
            "set up TLS");
}

}  // namespace

void configureClient(SSL_CTX* context, const TrustStore& trust, const std::optional<Credential>& own) {
    configure(context);
    require(SSL_CTX_set1_verify_cert_store(context, trust.handle()) == 1, "set up TLS");
    if (own) {
        if (own->certificate.curve().starts_with("brainpool")) {
            // In TLS 1.3, OpenSSL 3.0 would leave such a certificate out without a word.
            require(SSL_CTX_set_max_proto_version(context, TLS1_2_VERSION) == 1, "set up TLS");
        }
        const CertificateStack chain(own->chain);
        require(SSL_CTX_use_cert_and_key(context, own->certificate.handle(), own->key.handle(), chain.handle(), 1) == 1,
                "use our TLS client certificate");
    }
}

Certificates peerCertificates(const SSL* session) {
    X509* own = SSL_get0_peer_certificate(session);
    if (!own) {
        return {};
    }
    Certificates shown{Certificate::share(own)};
    const STACK_OF(X509)* chain = SSL_get_peer_cert_chain(session);
    for (int index = 0; index < sk_X509_num(chain); ++index) {
        shown.push_back(Certificate::share(sk_X509_value(chain, index)));
    }
    return shown;
}

ServerContext::ServerContext(ChooseCredential choose, ClientCertificate client)
    : choose_(std::move(choose)), context_(require(SSL_CTX_new(TLS_server_method()), "set up TLS"), SSL_CTX_free) {
    configure(handle());
    // Without resumption every connection sees the certificate that holds now. Busy partners keep theirs open.
    SSL_CTX_set_options(handle(), SSL_OP_CIPHER_SERVER_PREFERENCE | SSL_OP_NO_TICKET);
    SSL_CTX_set_session_cache_mode(handle(), SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(handle(), 0);
    SSL_CTX_set_cert_cb(handle(), presentCertificate, this);
    if (client == ClientCertificate::Asked) {
        // RzÜ 10.4 wants a 401 for a bad certificate, not a failed handshake, and AS2 on the same port needs none.
        SSL_CTX_set_verify(handle(), SSL_VERIFY_PEER, nullptr);
        SSL_CTX_set_cert_verify_callback(
            handle(), [](X509_STORE_CTX* /*chain*/, void* /*data*/) { return 1; }, nullptr);
    }
}

int ServerContext::presentCertificate(SSL* session, void* self) noexcept {
    try {
        const char* name = SSL_get_servername(session, TLSEXT_NAMETYPE_host_name);
        const auto credential = static_cast<ServerContext*>(self)->choose_(name ? name : "");
        if (!credential) {
            return 0;
        }
        const CertificateStack chain(credential->chain);
        return SSL_use_cert_and_key(session, credential->certificate.handle(), credential->key.handle(), chain.handle(),
                                    1);
    } catch (const std::exception&) {
        // An exception must not pass through OpenSSL. The handshake fails, and the listener logs that.
        return 0;
    }
}

}  // namespace marktbote::tls
