#include "meter/cls/store/certificates.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include <algorithm>

#include "base/text.h"
#include "crypto/digest.h"
#include "crypto/ecdsa.h"
#include "crypto/openssl.h"
#include "crypto/pki/draft.h"
#include "crypto/smpki/description.h"

namespace marktbote::cls {
namespace {

using namespace openssl;

std::vector<std::string> namePartsOf(const Certificate& certificate) {
    return split(toLower(smpki::attributeOf(certificate, "CN")), '.');
}

bool hasFunction(const Certificate& certificate, std::string_view function) {
    const std::vector<std::string> parts = namePartsOf(certificate);
    return parts.size() > 1 && parts[1] == function;
}

void demand(bool holds, const Certificate& certificate, const Phrase& fault) {
    if (!holds) {
        throw BadInput(say("cls.certificate-fault", {{"certificate", certificate.describe()}, {"fault", fault}}));
    }
}

void checkAlgorithms(const Certificate& certificate) {
    const int signature = X509_get_signature_nid(certificate.handle());
    const bool isEcdsa =
        signature == NID_ecdsa_with_SHA256 || signature == NID_ecdsa_with_SHA384 || signature == NID_ecdsa_with_SHA512;
    demand(certificate.isVersion3(), certificate, say("cls.not-version-3"));
    demand(isEcdsa && curveOf(X509_get0_pubkey(certificate.handle())), certificate,
           say("cls.wrong-algorithm", {{"curves", listNames<Curve>()}}));
}

bool hasForbiddenField(const Certificate& certificate) {
    const ASN1_BIT_STRING* issuerId = nullptr;
    const ASN1_BIT_STRING* subjectId = nullptr;
    X509_get0_uids(certificate.handle(), &issuerId, &subjectId);
    const std::array extensions{NID_private_key_usage_period, NID_certificate_policies, NID_crl_distribution_points};
    return issuerId || subjectId || std::ranges::any_of(extensions, [&](int extension) {
               return X509_get_ext_by_NID(certificate.handle(), extension, -1) >= 0;
           });
}

/// By a signature, since a file can hold a public key beside a private one that it does not belong to.
bool isPair(const Credential& credential) {
    const std::string hash = randomBytes(32);
    return curveOf(credential.key.handle()) &&
           ecdsa::holds(credential.key.signDigest(hash, {.digest = DigestAlgorithm::Sha256}), hash,
                        X509_get0_pubkey(credential.certificate.handle()));
}

/// Empty if there is a path. The extended key usage does not count: an SMGW shows its client certificate as a server
/// too.
std::string findFaultOfPath(const Certificates& shown, const Certificate& anchor, std::optional<Time> now) {
    const Owner<X509_STORE_CTX, X509_STORE_CTX_free> context(require(X509_STORE_CTX_new(), say("openssl.verify")));
    const Certificates trusted{anchor};
    const CertificateStack trustedStack(trusted);
    const CertificateStack shownStack(shown);
    require(X509_STORE_CTX_init(context.get(), nullptr, shown.front().handle(), shownStack.handle()) == 1,
            say("openssl.verify"));
    X509_STORE_CTX_set0_trusted_stack(context.get(), trustedStack.handle());
    X509_STORE_CTX_set_flags(context.get(), X509_V_FLAG_PARTIAL_CHAIN | (now ? 0UL : X509_V_FLAG_NO_CHECK_TIME));
    if (now) {
        X509_STORE_CTX_set_time(context.get(), 0, std::chrono::system_clock::to_time_t(*now));
    }
    const bool isGood = X509_verify_cert(context.get()) == 1;
    ERR_clear_error();
    return isGood ? "" : X509_verify_cert_error_string(X509_STORE_CTX_get_error(context.get()));
}

}  // namespace

std::optional<Curve> curveOf(EVP_PKEY* key) {
    return parseName<Curve>(curveNameOf(key));
}

std::optional<std::string> parseDeviceId(std::string_view text) {
    std::string id = toUpper(text);
    eraseCharacters(id, " ");
    const auto isLetter = [](char c) {
        return c >= 'A' && c <= 'Z';
    };
    // The medium, the maker, the production block and the number.
    const bool isWellFormed = id.size() == 14 && parseUnsigned(id.substr(0, 1), 16) &&
                              std::ranges::all_of(id.substr(1, 3), isLetter) && parseUnsigned(id.substr(4, 2), 16) &&
                              parseUnsigned(id.substr(6));
    return isWellFormed ? std::optional(id) : std::nullopt;
}

Credential makeCredential(const std::string& deviceId, std::uint64_t number, Curve curve, Time now) {
    constexpr std::chrono::days lifetime(7 * 365);
    const std::string name = toLower(deviceId);
    const Draft draft{.subject = {{"CN", name + ".cls"}, {"serialNumber", std::to_string(number)}},
                      .notBefore = now,
                      .notAfter = now + lifetime,
                      .extensions = {{"basicConstraints", "CA:FALSE"},
                                     {"keyUsage", "digitalSignature"},
                                     {"extendedKeyUsage", "serverAuth,clientAuth"},
                                     {"subjectAltName", "DNS:" + name + ".sm"}}};
    return issueCertificate(draft, PrivateKey::generateEc(std::string(nameOf(curve))), nullptr);
}

void checkCredential(const Credential& credential, const std::string& deviceId) {
    const Certificate& certificate = credential.certificate;
    checkAlgorithms(certificate);
    demand(certificate.isSelfIssued(), certificate, say("cls.not-self-signed"));
    demand(hasFunction(certificate, "cls") && isOfDevice(certificate, deviceId), certificate,
           say("cls.wrong-name", {{"name", toLower(deviceId) + ".cls"}}));
    const ASN1_INTEGER* serial = X509_get0_serialNumber(certificate.handle());
    const int serialSize = i2d_ASN1_INTEGER(serial, nullptr) - 2;
    demand(ASN1_STRING_type(serial) == V_ASN1_INTEGER && serialSize >= 8 && serialSize <= 20, certificate,
           say("cls.wrong-serial"));
    demand(certificate.notBefore() < certificate.notAfter(), certificate, say("cls.no-lifetime"));
    demand(certificate.maySign() && !certificate.isAuthority() && !hasForbiddenField(certificate), certificate,
           say("cls.wrong-extensions"));
    demand(isPair(credential), certificate, say("cls.other-key"));
}

bool isIssuingAnchor(const Certificate& anchor) {
    return smpki::pkiOf(anchor) && anchor.isAuthority();
}

void checkSmgwCertificate(const Certificate& certificate) {
    checkAlgorithms(certificate);
    demand(certificate.maySign(), certificate, say("cls.may-not-sign"));
    if (smpki::pkiOf(certificate)) {
        demand(hasFunction(certificate, "smgw") && smpki::roleOf(certificate) == smpki::Role::Tls, certificate,
               say("cls.not-of-smgw"));
    } else {
        demand(certificate.isSelfIssued(), certificate, say("cls.other-issuer"));
        demand(!hasFunction(certificate, "cls"), certificate, say("cls.not-of-smgw"));
    }
}

void checkAnchor(const Certificate& anchor) {
    if (isIssuingAnchor(anchor)) {
        checkAlgorithms(anchor);
    } else {
        checkSmgwCertificate(anchor);
    }
}

Certificate findVoucher(const Certificates& shown, const Certificates& anchors, std::optional<Time> now) {
    const Certificate& certificate = shown.front();
    checkSmgwCertificate(certificate);
    const bool isFromPki = smpki::pkiOf(certificate).has_value();
    if (isFromPki && now) {
        demand(certificate.isValidAt(*now), certificate,
               say("cls.outside-dates",
                   {{"from", certificate.notBefore()}, {"until", certificate.notAfter()}, {"now", *now}}));
    }
    Phrase fault = anchors.empty() ? say("cls.no-anchor") : say("cls.unknown-certificate");
    for (const Certificate& anchor : anchors) {
        if (anchor == certificate) {
            return anchor;
        }
        if (isFromPki && isIssuingAnchor(anchor)) {
            const std::string reason = findFaultOfPath(shown, anchor, now);
            if (reason.empty()) {
                return anchor;
            }
            fault = say("cls.no-path", {{"reason", reason}});
        }
    }
    throw BadInput(say("cls.certificate-fault", {{"certificate", certificate.describe()}, {"fault", fault}}));
}

bool isOfDevice(const Certificate& certificate, std::string_view deviceId) {
    return namePartsOf(certificate).front() == toLower(deviceId);
}

}  // namespace marktbote::cls
