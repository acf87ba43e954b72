#include "crypto/pki/certificate.h"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/x509v3.h>

#include <array>
#include <ctime>

#include "base/error.h"
#include "base/memo.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "crypto/openssl.h"
#include "crypto/pki/distribution_points.h"

namespace marktbote {
namespace {

using namespace openssl;

std::vector<std::string> alternativeNames(const X509* certificate, int kind) {
    const Owner<GENERAL_NAMES, GENERAL_NAMES_free> names(
        static_cast<GENERAL_NAMES*>(X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr)));
    std::vector<std::string> found;
    for (int index = 0; index < sk_GENERAL_NAME_num(names.get()); ++index) {
        const GENERAL_NAME* name = sk_GENERAL_NAME_value(names.get(), index);
        if (name->type == kind) {
            const std::string_view value = viewOf(name->d.ia5);
            found.push_back(kind == GEN_URI ? std::string(value) : toLower(value));
        }
    }
    return found;
}

int keyType(const X509* certificate) {
    const EVP_PKEY* key = X509_get0_pubkey(certificate);
    return key ? EVP_PKEY_get_base_id(key) : EVP_PKEY_NONE;
}

}  // namespace

Certificate::Certificate(X509* owned) {
    Facts facts{.handle = {owned, X509_free},
                .der = toDer(owned, i2d_X509),
                .notBefore = toTime(X509_get0_notBefore(owned)),
                .notAfter = toTime(X509_get0_notAfter(owned)),
                .subject = describeName(X509_get_subject_name(owned)),
                .issuer = describeName(X509_get_issuer_name(owned)),
                .subjectHash = X509_subject_name_hash(owned),
                .issuerHash = X509_issuer_name_hash(owned),
                .crlPoints = takePointNames(X509_get_ext_d2i(owned, NID_crl_distribution_points, nullptr, nullptr))};
    facts.sha256 = sha256Hex(facts.der);
    facts.publicKeySha256 = sha256Hex(viewOf(X509_get0_pubkey_bitstr(owned)));
    facts_ = std::make_shared<const Facts>(std::move(facts));
    // OpenSSL fills in a digest and the extensions at their first use. Now is before threads share the certificate.
    X509_check_purpose(owned, -1, 0);
    ERR_clear_error();
}

Certificate Certificate::fromDer(std::string_view der) {
    X509* parsed = openssl::fromDer(der, d2i_X509);
    if (!parsed) {
        throw BadInput(say("pki.damaged-certificate", {{"reason", takeError()}}));
    }
    return Certificate(parsed);
}

Certificate Certificate::fromRecurringDer(const std::string& der) {
    constexpr std::size_t largestKept = 4096;
    // The result follows from the bytes alone, so one memo serves the whole program.
    static Memo<Certificate> parsed(1024);
    if (const auto known = parsed.find(der)) {
        return *known;
    }
    Certificate certificate = fromDer(der);
    if (der.size() <= largestKept) {
        parsed.keep(der, certificate);
    }
    return certificate;
}

Certificate Certificate::share(X509* handle) {
    X509_up_ref(handle);
    return Certificate(handle);
}

std::string Certificate::pem() const {
    const Bio output = collectingBio();
    require(PEM_write_bio_X509(output.get(), handle()) == 1, say("openssl.write-certificate"));
    return std::string(contentOf(output.get()));
}

std::string Certificate::serialNumber() const {
    const openssl::Owner<BIGNUM, BN_free> number(ASN1_INTEGER_to_BN(X509_get0_serialNumber(handle()), nullptr));
    const std::unique_ptr<char, void (*)(char*)> digits(number ? BN_bn2dec(number.get()) : nullptr,
                                                        [](char* text) { OPENSSL_free(text); });
    return digits ? digits.get() : "";
}

std::string Certificate::describe() const {
    return fmt::format("{} (SHA-256 {})", inQuotes(subject()), sha256().substr(0, 16));
}

KeyKind Certificate::keyKind() const {
    const int type = keyType(handle());
    if (type == EVP_PKEY_RSA || type == EVP_PKEY_RSA_PSS) {
        return KeyKind::Rsa;
    }
    return type == EVP_PKEY_EC ? KeyKind::Ec : KeyKind::Other;
}

int Certificate::keyBits() const {
    return EVP_PKEY_get_bits(X509_get0_pubkey(handle()));
}

std::string Certificate::curve() const {
    return keyKind() == KeyKind::Ec ? toLower(openssl::curveNameOf(X509_get0_pubkey(handle()))) : "";
}

std::string Certificate::describeKey() const {
    return sayKey().text();
}

Phrase Certificate::sayKey() const {
    if (keyKind() == KeyKind::Rsa) {
        return verbatim(fmt::format("RSA-{}", keyBits()));
    }
    return keyKind() == KeyKind::Ec ? verbatim("EC " + curve()) : say("pki.other-key-kind");
}

bool Certificate::hasSameKeyAs(const Certificate& other) const {
    return publicKeyBytes() == other.publicKeyBytes();
}

std::string Certificate::publicKeyBytes() const {
    return std::string(viewOf(X509_get0_pubkey_bitstr(handle())));
}

bool Certificate::hasPssOnlyKey() const {
    return keyType(handle()) == EVP_PKEY_RSA_PSS;
}

bool Certificate::isAuthority() const {
    return X509_check_ca(handle()) != 0;
}

std::string Certificate::keyId() const {
    const ASN1_OCTET_STRING* stated = X509_get0_subject_key_id(handle());
    return stated ? std::string(viewOf(stated)) : digest(Bytes(publicKeyBytes()), DigestAlgorithm::Sha1);
}

bool Certificate::isSelfIssued() const {
    std::atomic<bool>& isKnown = *facts_->isKnownAsSelfIssued;
    if (!isKnown && X509_self_signed(handle(), 1) == 1) {
        isKnown = true;
    }
    ERR_clear_error();
    return isKnown;
}

bool Certificate::claimsToBeSelfIssued() const {
    return (X509_get_extension_flags(handle()) & EXFLAG_SS) != 0;
}

bool Certificate::isSignedWithPss() const {
    return X509_get_signature_nid(handle()) == NID_rsassaPss;
}

bool Certificate::isVersion3() const {
    return X509_get_version(handle()) == X509_VERSION_3;
}

bool Certificate::namesOrganisation() const {
    return X509_NAME_get_index_by_NID(X509_get_subject_name(handle()), NID_organizationName, -1) >= 0;
}

bool Certificate::maySign() const {
    return (X509_get_key_usage(handle()) & (KU_DIGITAL_SIGNATURE | KU_NON_REPUDIATION)) != 0;
}

bool Certificate::mayReceiveKeys() const {
    return (X509_get_key_usage(handle()) & (KU_KEY_ENCIPHERMENT | KU_KEY_AGREEMENT)) != 0;
}

bool Certificate::isForHost(const std::string& name) const {
    return X509_check_host(handle(), name.data(), name.size(), 0, nullptr) == 1 ||
           X509_check_ip_asc(handle(), name.c_str(), 0) == 1;
}

bool Certificate::mayBeTlsClient() const {
    return X509_check_purpose(handle(), X509_PURPOSE_SSL_CLIENT, 0) == 1;
}

bool Certificate::mayBeTlsServer() const {
    return X509_check_purpose(handle(), X509_PURPOSE_SSL_SERVER, 0) == 1;
}

bool Certificate::mayProtectMail() const {
    return (X509_get_extended_key_usage(handle()) & XKU_SMIME) != 0;
}

std::vector<std::string> Certificate::mailAddresses() const {
    return alternativeNames(handle(), GEN_EMAIL);
}

std::vector<std::string> Certificate::hostNames() const {
    return alternativeNames(handle(), GEN_DNS);
}

std::vector<std::string> Certificate::uris() const {
    return alternativeNames(handle(), GEN_URI);
}

bool Certificate::operator==(const Certificate& other) const {
    return X509_cmp(handle(), other.handle()) == 0;
}

std::string describeName(const X509_NAME* name) {
    const Bio output = collectingBio();
    constexpr auto keepUtf8 = ~static_cast<unsigned long>(ASN1_STRFLGS_ESC_MSB);
    X509_NAME_print_ex(output.get(), name, 0, XN_FLAG_RFC2253 & keepUtf8);
    return toUtf8(contentOf(output.get()));
}

CertificateStack::CertificateStack(const Certificates& certificates)
    : stack_(require(sk_X509_new_null(), say("openssl.make-list")),
             [](STACK_OF(X509) * stack) { sk_X509_free(stack); }) {
    for (const Certificate& certificate : certificates) {
        require(sk_X509_push(stack_.get(), certificate.handle()) > 0, say("openssl.make-list"));
    }
}

Certificates CertificateStack::adopt(stack_st_X509* owned) {
    const std::shared_ptr<stack_st_X509> stack(owned, [](STACK_OF(X509) * list) { sk_X509_pop_free(list, X509_free); });
    Certificates certificates;
    for (int index = 0; index < sk_X509_num(owned); ++index) {
        certificates.push_back(Certificate::share(sk_X509_value(owned, index)));
    }
    return certificates;
}

}  // namespace marktbote
