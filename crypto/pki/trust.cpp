#include "crypto/pki/trust.h"

#include <openssl/err.h>

#include <algorithm>

#include "base/text.h"
#include "crypto/digest.h"
#include "crypto/openssl.h"

namespace marktbote {

using namespace openssl;

namespace {

/// Enough for every certificate of a large company's partners.
constexpr std::size_t mostPaths = 20'000;

/// OpenSSL's words in English, and ours in German for the faults that operators meet.
Phrase sayChainFault(int fault) {
    switch (fault) {
        case X509_V_ERR_CERT_HAS_EXPIRED:
            return say("standing.chain-expired");
        case X509_V_ERR_CERT_NOT_YET_VALID:
            return say("standing.chain-not-yet-valid");
        case X509_V_ERR_CERT_SIGNATURE_FAILURE:
            return say("standing.chain-bad-signature");
        case X509_V_ERR_CA_MD_TOO_WEAK:
            return say("standing.chain-weak-digest");
        case X509_V_ERR_CA_KEY_TOO_SMALL:
            return say("standing.chain-weak-ca-key");
        case X509_V_ERR_EE_KEY_TOO_SMALL:
            return say("standing.chain-weak-key");
        default:
            return verbatim(X509_verify_cert_error_string(fault));
    }
}

Certificates continuePath(X509_STORE_CTX* context, Certificates path) {
    X509* found = nullptr;
    while (X509_self_signed(path.back().handle(), 0) != 1 &&
           X509_STORE_CTX_get1_issuer(&found, context, path.back().handle()) == 1) {
        const Owner<X509, X509_free> owned(found);
        const Certificate issuer = Certificate::share(found);
        if (std::ranges::count(path, issuer) > 0 || X509_verify(path.back().handle(), X509_get0_pubkey(found)) != 1) {
            break;
        }
        path.push_back(issuer);
    }
    ERR_clear_error();
    return path;
}

}  // namespace

TrustStore::TrustStore(const Certificates& anchors)
    : store_(require(X509_STORE_new(), say("openssl.make-trust-store")), X509_STORE_free),
      paths_(std::make_shared<Memo<Certificates>>(mostPaths)) {
    // An operator may trust an issuing CA without trusting everything else under its root.
    X509_STORE_set_flags(handle(), X509_V_FLAG_PARTIAL_CHAIN);
    for (const Certificate& anchor : anchors) {
        require(X509_STORE_add_cert(handle(), anchor.handle()) == 1, say("openssl.add-anchor"));
    }
}

TrustStore TrustStore::of(const Certificates& anchors) {
    return TrustStore(anchors);
}

TrustStore TrustStore::withSystemAuthorities(const Certificates& anchors) {
    TrustStore store(anchors);
    // The directory is read on demand. The bundle file would be parsed whole at every change of the registry.
    X509_LOOKUP* directory =
        require(X509_STORE_add_lookup(store.handle(), X509_LOOKUP_hash_dir()), say("openssl.find-system-cas"));
    X509_LOOKUP_add_dir(directory, nullptr, X509_FILETYPE_DEFAULT);
    return store;
}

TrustPath TrustStore::findPath(const Certificate& certificate, const Certificates& intermediates, Time at) const {
    std::string question = certificate.sha256();
    for (const Certificate& intermediate : intermediates) {
        question += intermediate.sha256();
    }
    // The anchors never change, so only time can spoil a path. To OpenSSL, the second of notAfter is too late.
    const auto holds = [&](const Certificate& link) {
        return link.notBefore() <= at && at < link.notAfter();
    };
    const std::string key = sha256Hex(question);
    if (const auto known = paths_->find(key); known && std::ranges::all_of(*known, holds)) {
        return {*known};
    }
    TrustPath path = buildPath(certificate, intermediates, at);
    if (!path.fault) {
        paths_->keep(key, path.certificates);
    }
    return path;
}

TrustPath TrustStore::buildPath(const Certificate& certificate, const Certificates& intermediates, Time at) const {
    // Level 2 means 112 bits: no SHA-1 signature and no RSA key below 2048 bits anywhere in the chain.
    constexpr int securityLevel = 2;
    const CertificateStack untrusted(intermediates);
    const Owner<X509_STORE_CTX, X509_STORE_CTX_free> context(require(X509_STORE_CTX_new(), say("openssl.check-chain")));
    require(X509_STORE_CTX_init(context.get(), handle(), certificate.handle(), untrusted.handle()) == 1,
            say("openssl.check-chain"));
    X509_STORE_CTX_set_time(context.get(), 0, std::chrono::system_clock::to_time_t(at));
    X509_VERIFY_PARAM_set_auth_level(X509_STORE_CTX_get0_param(context.get()), securityLevel);
    if (X509_verify_cert(context.get()) == 1) {
        return {continuePath(context.get(), CertificateStack::adopt(X509_STORE_CTX_get1_chain(context.get())))};
    }
    ERR_clear_error();
    const int fault = X509_STORE_CTX_get_error(context.get());
    X509* current = X509_STORE_CTX_get_current_cert(context.get());
    const Certificate culprit = current ? Certificate::share(current) : certificate;
    if (fault == X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY || fault == X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN ||
        fault == X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT) {
        return {{}, say("standing.no-anchor", {{"issuer", inQuotes(culprit.issuer())}})};
    }
    return {{}, sayAll({verbatim(inQuotes(culprit.subject())), sayChainFault(fault)}, ": ")};
}

}  // namespace marktbote
