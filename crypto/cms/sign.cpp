#include "crypto/cms/sign.h"

#include <set>

#include "crypto/cms/content_info.h"
#include "crypto/digest.h"
#include "crypto/openssl.h"

namespace marktbote::cms {
namespace {

using namespace openssl;

Phrase cannotSign() {
    return say("openssl.sign");
}

/// DER wants the elements of a set in the order of their bytes.
std::string joinSorted(const std::set<std::string_view>& elements) {
    std::string joined;
    for (const std::string_view element : elements) {
        joined += element;
    }
    return joined;
}

std::string identifierOf(DigestAlgorithm algorithm) {
    return AlgorithmIdentifier{.nid = EVP_MD_get_type(digestOf(algorithm))}.encode();
}

/// RFC 4055 section 3.1, with a salt as long as the digest.
std::string encodePssParameters(DigestAlgorithm algorithm) {
    if (algorithm == DigestAlgorithm::Sha1) {
        // Each field has its default then, which DER leaves out.
        return ber::encode(ber::sequence, "");
    }
    // Unlike elsewhere, the digest has a NULL for its parameters here.
    const AlgorithmIdentifier hash{.nid = EVP_MD_get_type(digestOf(algorithm)),
                                   .parameters = ber::encode(ber::null, "")};
    const AlgorithmIdentifier mask{.nid = NID_mgf1, .parameters = hash.encode()};
    const std::string saltLength =
        ber::encodeSmallNumber(static_cast<std::size_t>(EVP_MD_get_size(digestOf(algorithm))));
    return ber::encode(ber::sequence, ber::encode(ber::context(0), hash.encode()) +
                                          ber::encode(ber::context(1), mask.encode()) +
                                          ber::encode(ber::context(2), saltLength));
}

std::string encodeScheme(const Algorithms& algorithms) {
    if (algorithms.signature == SignatureScheme::RsaPss) {
        return AlgorithmIdentifier{.nid = NID_rsassaPss, .parameters = encodePssParameters(algorithms.digest)}.encode();
    }
    return AlgorithmIdentifier{.nid = NID_rsaEncryption, .parameters = ber::encode(ber::null, "")}.encode();
}

/// Without a list of S/MIME capabilities: the fewer signed attributes, the fewer ways for a receiver to trip.
std::string encodeAttributes(const Bytes& content, DigestAlgorithm algorithm, Time now) {
    const auto attribute = [](int type, const std::string& value) {
        return ber::encode(ber::sequence, encodeOid(type) + ber::encode(ber::set, value));
    };
    const Owner<ASN1_TIME, ASN1_TIME_free> time(
        require(ASN1_TIME_set(nullptr, std::chrono::system_clock::to_time_t(now)), cannotSign()));
    return joinSorted({attribute(NID_pkcs9_contentType, encodeOid(NID_pkcs7_data)),
                       attribute(NID_pkcs9_signingTime, toDer(time.get(), i2d_ASN1_TIME)),
                       attribute(NID_pkcs9_messageDigest, ber::encode(ber::octetString, digest(content, algorithm)))});
}

std::string encodeSignerInfo(const Bytes& content, const Credential& signer, const Algorithms& algorithms, Time now) {
    const X509* certificate = signer.certificate.handle();
    const std::string issuerAndSerial = toDer(X509_get_issuer_name(certificate), i2d_X509_NAME) +
                                        toDer(X509_get0_serialNumber(certificate), i2d_ASN1_INTEGER);
    const std::string attributes = encodeAttributes(content, algorithms.digest, now);
    // They are signed under the tag of a set, and sent under [0].
    const std::string signature =
        signer.key.signDigest(digest(Bytes(ber::encode(ber::set, attributes)), algorithms.digest), algorithms);
    return ber::encode(ber::sequence, ber::encodeSmallNumber(1) + ber::encode(ber::sequence, issuerAndSerial) +
                                          identifierOf(algorithms.digest) + ber::encode(ber::context(0), attributes) +
                                          encodeScheme(algorithms) + ber::encode(ber::octetString, signature));
}

}  // namespace

std::string sign(const Bytes& content, const Credential& signer, const Algorithms& algorithms, Time now) {
    std::set<std::string_view> certificates{signer.certificate.der()};
    for (const Certificate& authority : signer.chain) {
        certificates.insert(authority.der());
    }
    const std::string fields = ber::encodeSmallNumber(1) + ber::encode(ber::set, identifierOf(algorithms.digest)) +
                               ber::encode(ber::sequence, encodeOid(NID_pkcs7_data)) +
                               ber::encode(ber::context(0), joinSorted(certificates)) +
                               ber::encode(ber::set, encodeSignerInfo(content, signer, algorithms, now));
    return wrapContent(ContentKind::Signed, {Bytes(fields)}).text();
}

}  // namespace marktbote::cms
