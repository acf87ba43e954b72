#include "crypto/smpki/request.h"

#include <openssl/x509v3.h>

#include <algorithm>

#include "base/address.h"
#include "base/error.h"
#include "base/text.h"
#include "crypto/cms/content_info.h"
#include "crypto/digest.h"
#include "crypto/openssl.h"
#include "crypto/pki/request.h"
#include "market/party_rules.h"

namespace marktbote::smpki {
namespace {

using namespace openssl;

Phrase cannotMakePackage() {
    return say("openssl.make-package");
}

constexpr const char* packageOid = "0.4.0.127.0.7.4.1.1.1";

/// In the order of table 19.
std::string encodeSubject(const Applicant& applicant) {
    const Owner<X509_NAME, X509_NAME_free> name(require(X509_NAME_new(), cannotMakePackage()));
    addToName(name.get(), "CN", applicant.commonName);
    addToName(name.get(), "O", nameOf(applicant.pki));
    addToName(name.get(), "OU", applicant.id.text());
    addToName(name.get(), "C", applicant.country);
    addToName(name.get(), "serialNumber", std::to_string(applicant.sequenceNumber));
    for (const auto& [type, value] :
         {std::pair("street", applicant.street), std::pair("postalCode", applicant.postalCode),
          std::pair("L", applicant.locality), std::pair("ST", applicant.state)}) {
        if (!value.empty()) {
            addToName(name.get(), type, value);
        }
    }
    return toDer(name.get(), i2d_X509_NAME);
}

std::string encodeExtension(int kind, const char* setting) {
    const Owner<X509_EXTENSION, X509_EXTENSION_free> extension(
        require(X509V3_EXT_conf_nid(nullptr, nullptr, kind, setting), cannotMakePackage()));
    return toDer(extension.get(), i2d_X509_EXTENSION);
}

/// Not through OpenSSL's settings syntax, in which a comma in the URL would start another name.
std::string encodeAlternativeNames(const Applicant& applicant, CertificateUse use) {
    constexpr ber::Tag mailAddress = 0x81;
    constexpr ber::Tag hostName = 0x82;
    constexpr ber::Tag uri = 0x86;
    std::string names = ber::encode(mailAddress, applicant.email);
    if (const std::string host = parseUrl(applicant.url).value().host;
        use == CertificateUse::As4Tls && !isIpAddress(host)) {
        names += ber::encode(hostName, host);
    }
    names += ber::encode(uri, applicant.url);
    return ber::encode(ber::sequence, cms::encodeOid(NID_subject_alt_name) +
                                          ber::encode(ber::octetString, ber::encode(ber::sequence, names)));
}

std::string encodeTemplate(const Applicant& applicant, CertificateUse use, const PrivateKey& key) {
    std::string extensions =
        encodeExtension(NID_key_usage, use == CertificateUse::As4Encrypt ? "critical,keyEncipherment,keyAgreement"
                                                                         : "critical,digitalSignature");
    extensions += encodeAlternativeNames(applicant, use);
    if (use == CertificateUse::As4Tls) {
        extensions += encodeExtension(NID_ext_key_usage, "serverAuth,clientAuth");
    }
    // The tags are implicit, but for that of the name, which is a CHOICE.
    std::string publicKey = key.publicKeyInfo();
    publicKey.front() = static_cast<char>(ber::context(6));
    return ber::encode(ber::sequence, ber::encode(ber::context(5), encodeSubject(applicant)) + publicKey +
                                          ber::encode(ber::context(9), extensions));
}

std::string provePossession(const std::string& request, const PrivateKey& key) {
    const std::string signature = key.signDigest(digest(Bytes(request), DigestAlgorithm::Sha256), {});
    return ber::encode(ber::context(1), cms::AlgorithmIdentifier{.nid = NID_ecdsa_with_SHA256}.encode() +
                                            ber::encode(ber::bitString, '\0' + signature));
}

}  // namespace

void checkApplicant(const Applicant& applicant) {
    checkMailAddress(applicant.email);
    const auto url = parseUrl(applicant.url);
    const bool isAscii = std::ranges::all_of(applicant.url, [](char c) { return c > ' ' && c <= '~'; });
    if (!url || url->scheme != "https" || !isAscii || withoutCredentials(applicant.url) != applicant.url) {
        throw BadInput(say("smpki-profile.bad-endpoint", {{"given", inQuotes(withoutCredentials(applicant.url))}}));
    }
    encodeSubject(applicant);
}

std::string makeRequestPackage(const Applicant& applicant, const std::vector<PrivateKey>& keys) {
    checkApplicant(applicant);
    std::string messages;
    for (std::size_t index = 0; index < packageUses.size(); ++index) {
        const PrivateKey& key = keys.at(index);
        const std::string request = ber::encode(
            ber::sequence, ber::encodeSmallNumber(index) + encodeTemplate(applicant, packageUses.at(index), key));
        messages += ber::encode(ber::sequence, request + provePossession(request, key));
    }
    return ber::encode(ber::sequence, messages);
}

std::string signRequestPackage(const std::string& package, const Credential& signer) {
    constexpr unsigned flags = CMS_BINARY | CMS_PARTIAL | CMS_NOSMIMECAP;
    const CertificateStack chain(signer.chain);
    const Cms structure(require(CMS_sign(nullptr, nullptr, chain.handle(), nullptr, flags), cannotMakePackage()));
    const Owner<ASN1_OBJECT, ASN1_OBJECT_free> type(require(OBJ_txt2obj(packageOid, 1), cannotMakePackage()));
    const bool isSigned = signer.key.use([&](EVP_PKEY* key) {
        return CMS_set1_eContentType(structure.get(), type.get()) == 1 &&
               CMS_add1_signer(structure.get(), signer.certificate.handle(), key, EVP_sha256(), flags) != nullptr &&
               CMS_final(structure.get(), readingBio(package).get(), nullptr, flags) == 1;
    });
    require(isSigned, cannotMakePackage());
    return toDer(structure.get(), i2d_CMS_ContentInfo);
}

}  // namespace marktbote::smpki
