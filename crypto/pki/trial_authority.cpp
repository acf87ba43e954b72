#include "crypto/pki/trial_authority.h"

#include <openssl/rsa.h>
#include <openssl/x509v3.h>

#include "crypto/digest.h"
#include "crypto/openssl.h"
#include "crypto/pki/request.h"

namespace marktbote {
namespace {

using namespace openssl;
using Draft = Owner<X509, X509_free>;

constexpr std::string_view action = "make a certificate";

Owner<ASN1_TIME, ASN1_TIME_free> toAsn1(Time time) {
    return Owner<ASN1_TIME, ASN1_TIME_free>(
        require(ASN1_TIME_set(nullptr, std::chrono::system_clock::to_time_t(time)), action));
}

Draft startDraft(const TrialAuthority::Request& request, std::string_view commonName, const PrivateKey& key) {
    Draft draft(require(X509_new(), action));
    const std::string serial = "\x01" + randomBytes(15);
    require(X509_set_version(draft.get(), X509_VERSION_3) == 1 && X509_set_pubkey(draft.get(), key.handle()) == 1 &&
                ASN1_STRING_set(X509_get_serialNumber(draft.get()), serial.data(), sizeOf(serial)) == 1,
            action);
    require(X509_set1_notBefore(draft.get(), toAsn1(request.notBefore).get()) == 1 &&
                X509_set1_notAfter(draft.get(), toAsn1(request.notAfter).get()) == 1,
            action);
    X509_NAME* subject = X509_get_subject_name(draft.get());
    addToName(subject, "C", "DE");
    addToName(subject, "O", request.organisation);
    addToName(subject, "CN", commonName);
    return draft;
}

void addExtension(X509* draft, X509* issuer, int kind, const std::string& value) {
    X509V3_CTX context{};
    X509V3_set_ctx(&context, issuer, draft, nullptr, nullptr, 0);
    const Owner<X509_EXTENSION, X509_EXTENSION_free> extension(
        require(X509V3_EXT_conf_nid(nullptr, &context, kind, value.c_str()), action));
    require(X509_add_ext(draft, extension.get(), -1) == 1, action);
}

Owner<EVP_MD_CTX, EVP_MD_CTX_free> pssSigner(const PrivateKey& key) {
    Owner<EVP_MD_CTX, EVP_MD_CTX_free> context(require(EVP_MD_CTX_new(), action));
    EVP_PKEY_CTX* parameters = nullptr;
    require(EVP_DigestSignInit(context.get(), &parameters, EVP_sha256(), nullptr, key.handle()) == 1 &&
                EVP_PKEY_CTX_set_rsa_padding(parameters, RSA_PKCS1_PSS_PADDING) == 1 &&
                EVP_PKEY_CTX_set_rsa_pss_saltlen(parameters, RSA_PSS_SALTLEN_DIGEST) == 1,
            action);
    return context;
}

Certificate signDraft(X509* draft, X509* issuer, const PrivateKey& issuerKey) {
    require(X509_set_issuer_name(draft, X509_get_subject_name(issuer)) == 1, action);
    addExtension(draft, issuer, NID_subject_key_identifier, "hash");
    addExtension(draft, issuer, NID_authority_key_identifier, "keyid");
    require(X509_sign_ctx(draft, pssSigner(issuerKey).get()) > 0, action);
    return Certificate::fromDer(toDer(draft, i2d_X509));
}

Credential makeRoot(const std::string& name, Time now) {
    const PrivateKey key = PrivateKey::generateRsa();
    const std::chrono::days fiveYears(1826);
    const Draft draft =
        startDraft({.organisation = name, .notBefore = now - fiveYears, .notAfter = now + fiveYears}, name, key);
    addExtension(draft.get(), draft.get(), NID_basic_constraints, "critical,CA:TRUE");
    addExtension(draft.get(), draft.get(), NID_key_usage, "critical,keyCertSign,cRLSign");
    return {signDraft(draft.get(), draft.get(), key), key, {}};
}

}  // namespace

TrialAuthority::TrialAuthority(const std::string& name, std::string crlUrl, Time now)
    : own_(makeRoot(name, now)), crlUrl_(std::move(crlUrl)) {}

Credential TrialAuthority::issue(const Request& request, const PrivateKey& key) const {
    const bool forTls = !request.hostname.empty();
    const Draft draft = startDraft(request, forTls ? request.hostname : "pseudonym:PN", key);
    X509* issuer = own_.certificate.handle();
    addExtension(draft.get(), issuer, NID_basic_constraints, "critical,CA:FALSE");
    addExtension(draft.get(), issuer, NID_key_usage, "critical,digitalSignature,keyEncipherment");
    addExtension(draft.get(), issuer, NID_ext_key_usage, forTls ? "serverAuth,clientAuth" : "emailProtection");
    addExtension(draft.get(), issuer, NID_subject_alt_name,
                 forTls ? "DNS:" + request.hostname : "email:" + request.mailAddress);
    addExtension(draft.get(), issuer, NID_crl_distribution_points, "URI:" + crlUrl_);
    return {signDraft(draft.get(), issuer, own_.key), key, {}};
}

std::string TrialAuthority::issueCrl(Time thisUpdate, Time nextUpdate, const Certificates& revoked) const {
    const Owner<X509_CRL, X509_CRL_free> list(require(X509_CRL_new(), action));
    require(X509_CRL_set_version(list.get(), X509_CRL_VERSION_2) == 1 &&
                X509_CRL_set_issuer_name(list.get(), X509_get_subject_name(own_.certificate.handle())) == 1 &&
                X509_CRL_set1_lastUpdate(list.get(), toAsn1(thisUpdate).get()) == 1 &&
                X509_CRL_set1_nextUpdate(list.get(), toAsn1(nextUpdate).get()) == 1,
            action);
    for (const Certificate& certificate : revoked) {
        X509_REVOKED* entry = require(X509_REVOKED_new(), action);
        require(X509_CRL_add0_revoked(list.get(), entry) == 1 &&
                    X509_REVOKED_set_serialNumber(entry, X509_get_serialNumber(certificate.handle())) == 1 &&
                    X509_REVOKED_set_revocationDate(entry, toAsn1(thisUpdate).get()) == 1,
                action);
    }
    require(X509_CRL_sign_ctx(list.get(), pssSigner(own_.key).get()) > 0, action);
    return toDer(list.get(), i2d_X509_CRL);
}

}  // namespace marktbote
