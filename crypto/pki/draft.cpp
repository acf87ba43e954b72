#include "crypto/pki/draft.h"

#include <openssl/rsa.h>
#include <openssl/x509v3.h>

#include "crypto/digest.h"
#include "crypto/openssl.h"
#include "crypto/pki/request.h"

namespace marktbote {
namespace {

using namespace openssl;

Phrase cannotIssue() {
    return say("openssl.make-certificate");
}

Owner<ASN1_TIME, ASN1_TIME_free> toAsn1(Time time) {
    return Owner<ASN1_TIME, ASN1_TIME_free>(
        require(ASN1_TIME_set(nullptr, std::chrono::system_clock::to_time_t(time)), cannotIssue()));
}

void addExtension(X509* made, X509* issuer, const std::string& name, const std::string& value) {
    X509V3_CTX context{};
    X509V3_set_ctx(&context, issuer, made, nullptr, nullptr, 0);
    const Owner<X509_EXTENSION, X509_EXTENSION_free> extension(
        require(X509V3_EXT_nconf(nullptr, &context, name.c_str(), value.c_str()), cannotIssue()));
    require(X509_add_ext(made, extension.get(), -1) == 1, cannotIssue());
}

Owner<EVP_MD_CTX, EVP_MD_CTX_free> startSigning(const PrivateKey& key) {
    Owner<EVP_MD_CTX, EVP_MD_CTX_free> context(require(EVP_MD_CTX_new(), cannotIssue()));
    EVP_PKEY_CTX* parameters = nullptr;
    require(EVP_DigestSignInit(context.get(), &parameters, EVP_sha256(), nullptr, key.handle()) == 1, cannotIssue());
    if (EVP_PKEY_get_base_id(key.handle()) == EVP_PKEY_RSA) {
        require(EVP_PKEY_CTX_set_rsa_padding(parameters, RSA_PKCS1_PSS_PADDING) == 1 &&
                    EVP_PKEY_CTX_set_rsa_pss_saltlen(parameters, RSA_PSS_SALTLEN_DIGEST) == 1,
                cannotIssue());
    }
    return context;
}

}  // namespace

Credential issueCertificate(const Draft& draft, const PrivateKey& key, const Credential* issuer) {
    const Owner<X509, X509_free> made(require(X509_new(), cannotIssue()));
    X509* signer = issuer ? issuer->certificate.handle() : made.get();
    const std::string serial = "\x01" + randomBytes(15);
    require(X509_set_version(made.get(), X509_VERSION_3) == 1 && X509_set_pubkey(made.get(), key.handle()) == 1 &&
                ASN1_STRING_set(X509_get_serialNumber(made.get()), serial.data(), sizeOf(serial)) == 1,
            cannotIssue());
    require(X509_set1_notBefore(made.get(), toAsn1(draft.notBefore).get()) == 1 &&
                X509_set1_notAfter(made.get(), toAsn1(draft.notAfter).get()) == 1,
            cannotIssue());
    for (const auto& [field, value] : draft.subject) {
        addToName(X509_get_subject_name(made.get()), field.c_str(), value);
    }
    require(X509_set_issuer_name(made.get(), X509_get_subject_name(signer)) == 1, cannotIssue());
    for (const auto& [name, value] : draft.extensions) {
        addExtension(made.get(), signer, name, value);
    }
    addExtension(made.get(), signer, "subjectKeyIdentifier", "hash");
    addExtension(made.get(), signer, "authorityKeyIdentifier", "keyid:always");
    require(X509_sign_ctx(made.get(), startSigning(issuer ? issuer->key : key).get()) > 0, cannotIssue());
    return {Certificate::fromDer(toDer(made.get(), i2d_X509)), key, {}};
}

std::string issueRevocationList(const Credential& signer, Time thisUpdate, Time nextUpdate,
                                const Certificates& revoked) {
    const Owner<X509_CRL, X509_CRL_free> list(require(X509_CRL_new(), cannotIssue()));
    require(X509_CRL_set_version(list.get(), X509_CRL_VERSION_2) == 1 &&
                X509_CRL_set_issuer_name(list.get(), X509_get_subject_name(signer.certificate.handle())) == 1 &&
                X509_CRL_set1_lastUpdate(list.get(), toAsn1(thisUpdate).get()) == 1 &&
                X509_CRL_set1_nextUpdate(list.get(), toAsn1(nextUpdate).get()) == 1,
            cannotIssue());
    for (const Certificate& certificate : revoked) {
        X509_REVOKED* entry = require(X509_REVOKED_new(), cannotIssue());
        require(X509_CRL_add0_revoked(list.get(), entry) == 1 &&
                    X509_REVOKED_set_serialNumber(entry, X509_get_serialNumber(certificate.handle())) == 1 &&
                    X509_REVOKED_set_revocationDate(entry, toAsn1(thisUpdate).get()) == 1,
                cannotIssue());
    }
    require(X509_CRL_sign_ctx(list.get(), startSigning(signer.key).get()) > 0, cannotIssue());
    return toDer(list.get(), i2d_X509_CRL);
}

}  // namespace marktbote
