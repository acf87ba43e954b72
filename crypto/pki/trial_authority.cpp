#include "crypto/pki/trial_authority.h"

#include <openssl/rsa.h>
#include <openssl/x509v3.h>

#include "crypto/digest.h"
#include "crypto/openssl.h"

namespace marktbote {
namespace {

using namespace openssl;
using Draft = Owner<X509, X509_free>;

constexpr std::string_view action = "make a certificate";

void addNamePart(X509* draft, const char* field, std::string_view value) {
    X509_NAME* name = X509_get_subject_name(draft);
    require(X509_NAME_add_entry_by_txt(name, field, MBSTRING_UTF8, asBytes(value), sizeOf(value), -1, 0) == 1, action);
}

Draft startDraft(const TrialAuthority::Request& request, std::string_view commonName, const PrivateKey& key) {
    Draft draft(require(X509_new(), action));
    const std::string serial = "\x01" + randomBytes(15);
    require(X509_set_version(draft.get(), X509_VERSION_3) == 1 && X509_set_pubkey(draft.get(), key.handle()) == 1 &&
                ASN1_STRING_set(X509_get_serialNumber(draft.get()), serial.data(), sizeOf(serial)) == 1,
            action);
    require(ASN1_TIME_set(X509_getm_notBefore(draft.get()), std::chrono::system_clock::to_time_t(request.notBefore)),
            action);
    require(ASN1_TIME_set(X509_getm_notAfter(draft.get()), std::chrono::system_clock::to_time_t(request.notAfter)),
            action);
    addNamePart(draft.get(), "C", "DE");
    addNamePart(draft.get(), "O", request.organisation);
    addNamePart(draft.get(), "CN", commonName);
    return draft;
}

void addExtension(X509* draft, X509* issuer, int kind, const std::string& value) {
    X509V3_CTX context{};
    X509V3_set_ctx(&context, issuer, draft, nullptr, nullptr, 0);
    const Owner<X509_EXTENSION, X509_EXTENSION_free> extension(
        require(X509V3_EXT_conf_nid(nullptr, &context, kind, value.c_str()), action));
    require(X509_add_ext(draft, extension.get(), -1) == 1, action);
}

Certificate signDraft(X509* draft, X509* issuer, const PrivateKey& issuerKey) {
    require(X509_set_issuer_name(draft, X509_get_subject_name(issuer)) == 1, action);
    addExtension(draft, issuer, NID_subject_key_identifier, "hash");
    addExtension(draft, issuer, NID_authority_key_identifier, "keyid");
    const Owner<EVP_MD_CTX, EVP_MD_CTX_free> context(require(EVP_MD_CTX_new(), action));
    EVP_PKEY_CTX* parameters = nullptr;
    require(EVP_DigestSignInit(context.get(), &parameters, EVP_sha256(), nullptr, issuerKey.handle()) == 1 &&
                EVP_PKEY_CTX_set_rsa_padding(parameters, RSA_PKCS1_PSS_PADDING) == 1 &&
                EVP_PKEY_CTX_set_rsa_pss_saltlen(parameters, RSA_PSS_SALTLEN_DIGEST) == 1 &&
                X509_sign_ctx(draft, context.get()) > 0,
            action);
    return Certificate::fromDer(toDer(draft, i2d_X509));
}

Credential makeRoot(const std::string& name, Time now) {
    const PrivateKey key = TrialAuthority::newRsaKey();
    const std::chrono::days fiveYears(1826);
    const Draft draft =
        startDraft({.organisation = name, .notBefore = now - fiveYears, .notAfter = now + fiveYears}, name, key);
    addExtension(draft.get(), draft.get(), NID_basic_constraints, "critical,CA:TRUE");
    addExtension(draft.get(), draft.get(), NID_key_usage, "critical,keyCertSign,cRLSign");
    return {signDraft(draft.get(), draft.get(), key), key, {}};
}

}  // namespace

TrialAuthority::TrialAuthority(const std::string& name, Time now) : own_(makeRoot(name, now)) {}

Credential TrialAuthority::issue(const Request& request, const PrivateKey& key) const {
    const bool forTls = !request.hostname.empty();
    const Draft draft = startDraft(request, forTls ? request.hostname : "pseudonym:PN", key);
    X509* issuer = own_.certificate.handle();
    addExtension(draft.get(), issuer, NID_basic_constraints, "critical,CA:FALSE");
    addExtension(draft.get(), issuer, NID_key_usage, "critical,digitalSignature,keyEncipherment");
    addExtension(draft.get(), issuer, NID_ext_key_usage, forTls ? "serverAuth,clientAuth" : "emailProtection");
    addExtension(draft.get(), issuer, NID_subject_alt_name,
                 forTls ? "DNS:" + request.hostname : "email:" + request.mailAddress);
    addExtension(draft.get(), issuer, NID_crl_distribution_points, "URI:http://trial.invalid/ca.crl");
    return {signDraft(draft.get(), issuer, own_.key), key, {}};
}

PrivateKey TrialAuthority::newRsaKey(unsigned bits) {
    return PrivateKey(require(EVP_PKEY_Q_keygen(nullptr, nullptr, "RSA", std::size_t{bits}), "make an RSA key"));
}

}  // namespace marktbote
