#include "crypto/tls/tls.h"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <algorithm>

#include "crypto/openssl.h"

namespace marktbote::tls {
namespace {

using openssl::require;

// The suite that RzÜ 10.3 makes mandatory for each version comes first.
constexpr const char* suitesOfTls12 =
    "ECDHE-RSA-AES128-GCM-SHA256:ECDHE-RSA-AES256-GCM-SHA384:ECDHE-ECDSA-AES128-GCM-SHA256:"
    "ECDHE-ECDSA-AES256-GCM-SHA384";
// A server that keeps to TR-03116 may have no others. They come last, and our own server does without them.
constexpr const char* cbcSuitesOfClient = "ECDHE-RSA-AES128-SHA256:ECDHE-ECDSA-AES128-SHA256";
constexpr const char* suitesOfTls13 = "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384";

// OpenSSL 3.0 has the brainpool curves in TLS 1.2 only.
constexpr const char* groups = "P-256:P-384:P-521:brainpoolP256r1:brainpoolP384r1:brainpoolP512r1";

// TR-03116-3, tables 7 to 15. It forbids all others.
constexpr const char* smPkiSuites =
    "ECDHE-ECDSA-AES128-GCM-SHA256:ECDHE-ECDSA-AES256-GCM-SHA384:ECDHE-ECDSA-AES128-SHA256:ECDHE-ECDSA-AES256-SHA384";
constexpr const char* smPkiGroups = "brainpoolP256r1:P-256:brainpoolP384r1:P-384:brainpoolP512r1";
constexpr const char* smPkiSignatures = "ECDSA+SHA256:ECDSA+SHA384:ECDSA+SHA512";

/// Every TLS certificate of the SM-PKI is on a brainpool curve, and OpenSSL has those in TLS 1.3 from its version 3.2.
void allowTls13IfItHasBrainpool(SSL_CTX* context, const std::string& allGroups) {
    const std::string allSignatures = std::string(
                                          "ecdsa_brainpoolP256r1tls13_sha256:ecdsa_brainpoolP384r1tls13_sha384:"
                                          "ecdsa_brainpoolP512r1tls13_sha512:") +
                                      smPkiSignatures;
    if (SSL_CTX_set1_groups_list(context, allGroups.c_str()) != 1 ||
        SSL_CTX_set1_sigalgs_list(context, allSignatures.c_str()) != 1) {
        ERR_clear_error();
        require(SSL_CTX_set_max_proto_version(context, TLS1_2_VERSION) == 1, say("openssl.set-up-tls"));
    }
}

void configure(SSL_CTX* context, Rules rules) {
    const bool isSmPki = rules == Rules::SmPki;
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_COMPRESSION);
    require(SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) == 1 &&
                SSL_CTX_set_cipher_list(context, isSmPki ? smPkiSuites : suitesOfTls12) == 1 &&
                SSL_CTX_set_ciphersuites(context, suitesOfTls13) == 1 &&
                SSL_CTX_set1_groups_list(context, isSmPki ? smPkiGroups : groups) == 1,
            say("openssl.set-up-tls"));
    if (isSmPki) {
        require(SSL_CTX_set1_sigalgs_list(context, smPkiSignatures) == 1, say("openssl.set-up-tls"));
        allowTls13IfItHasBrainpool(
            context, std::string("brainpoolP256r1tls13:brainpoolP384r1tls13:brainpoolP512r1tls13:") + smPkiGroups);
    }
}

void forbidResumption(SSL_CTX* context) {
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
}

void leaveChainToCaller(SSL_CTX* context) {
    SSL_CTX_set_cert_verify_callback(context, [](X509_STORE_CTX* /*chain*/, void* /*data*/) { return 1; }, nullptr);
}

int verifyUnlessPinned(X509_STORE_CTX* chain, void* pins) {
    const auto isShown = [&](const Certificate& pin) {
        return X509_cmp(pin.handle(), X509_STORE_CTX_get0_cert(chain)) == 0;
    };
    return std::ranges::any_of(*static_cast<const Certificates*>(pins), isShown) ? 1 : X509_verify_cert(chain);
}

}  // namespace

void configureClient(SSL_CTX* context, const TrustStore& trust, const std::optional<Credential>& own, Rules rules) {
    configure(context, rules);
    require(SSL_CTX_set1_verify_cert_store(context, trust.handle()) == 1, say("openssl.set-up-tls"));
    if (rules == Rules::SmPki) {
        leaveChainToCaller(context);
    } else {
        // OpenSSL only passes the pointer on.
        SSL_CTX_set_cert_verify_callback(context, verifyUnlessPinned, const_cast<Certificates*>(&trust.pins()));
        const std::string suites = std::string(suitesOfTls12) + ":" + cbcSuitesOfClient;
        require(SSL_CTX_set_cipher_list(context, suites.c_str()) == 1, say("openssl.set-up-tls"));
    }
    if (own) {
        if (rules == Rules::Market && own->certificate.curve().starts_with("brainpool")) {
            // In TLS 1.3, OpenSSL 3.0 would leave such a certificate out without a word.
            require(SSL_CTX_set_max_proto_version(context, TLS1_2_VERSION) == 1, say("openssl.set-up-tls"));
        }
        const CertificateStack chain(own->chain);
        require(SSL_CTX_use_cert_and_key(context, own->certificate.handle(), own->key.handle(), chain.handle(), 1) == 1,
                say("openssl.use-client-certificate"));
    }
}

void configureForHomeNetwork(SSL_CTX* context) {
    configure(context, Rules::SmPki);
    // Here the recommended suites are mandatory too, and the longer keys are to come first.
    const std::string suites = std::string(suitesOfTls13) + ":TLS_AES_128_CCM_SHA256";
    require(SSL_CTX_set_ciphersuites(context, suites.c_str()) == 1 &&
                SSL_CTX_set1_groups_list(context, "brainpoolP512r1:brainpoolP384r1:P-384:brainpoolP256r1:P-256") == 1,
            say("openssl.set-up-tls"));
    allowTls13IfItHasBrainpool(context,
                               "brainpoolP512r1tls13:brainpoolP512r1:brainpoolP384r1tls13:brainpoolP384r1:P-384:"
                               "brainpoolP256r1tls13:brainpoolP256r1:P-256");
    forbidResumption(context);
    SSL_CTX_set_options(context, SSL_OP_CIPHER_SERVER_PREFERENCE);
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

ServerContext::ServerContext(ChooseCredential choose, ClientCertificate client, Rules rules)
    : choose_(std::move(choose)),
      context_(require(SSL_CTX_new(TLS_server_method()), say("openssl.set-up-tls")), SSL_CTX_free) {
    configure(handle(), rules);
    // Without resumption every connection sees the certificate that holds now. Busy partners keep theirs open.
    forbidResumption(handle());
    SSL_CTX_set_options(handle(), SSL_OP_CIPHER_SERVER_PREFERENCE);
    SSL_CTX_set_cert_cb(handle(), presentCertificate, this);
    if (client == ClientCertificate::Asked) {
        // RzÜ 10.4 wants a 401 for a bad certificate, not a failed handshake, and AS2 on the same port needs none.
        SSL_CTX_set_verify(handle(), SSL_VERIFY_PEER | (rules == Rules::SmPki ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0),
                           nullptr);
        leaveChainToCaller(handle());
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
