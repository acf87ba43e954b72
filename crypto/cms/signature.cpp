#include "crypto/cms/signature.h"

#include <openssl/ec.h>
#include <openssl/err.h>

#include "base/error.h"
#include "base/text.h"
#include "crypto/cms/content_info.h"
#include "crypto/digest.h"
#include "crypto/ecdsa.h"
#include "crypto/openssl.h"

namespace marktbote::cms {
namespace {

using namespace openssl;

constexpr int mostSigners = 8;

/// BSI TR-03111 writes r and s side by side, not as an ASN.1 sequence.
constexpr std::string_view plainEcdsaArc = "0.4.0.127.0.7.1.1.4.1.";

/// Runs the content through the structure's digests. Null if OpenSSL does not have one of them.
Bio digestContent(CMS_ContentInfo* structure, const Bytes& content) {
    Bio digests(CMS_dataInit(structure, nullptr));
    if (digests) {
        content.streamTo([&](std::string_view piece) {
            require(BIO_write(digests.get(), piece.data(), sizeOf(piece)) == sizeOf(piece),
                    say("openssl.compute-digest"));
        });
    }
    return digests;
}

/// Empty unless the attribute is there once, with one value (RFC 5652 section 11.2).
std::string_view signedDigestOf(CMS_SignerInfo* entry) {
    constexpr int onlyIfUnique = -3;
    const void* value =
        CMS_signed_get0_data_by_OBJ(entry, OBJ_nid2obj(NID_pkcs9_messageDigest), onlyIfUnique, V_ASN1_OCTET_STRING);
    return value ? viewOf(static_cast<const ASN1_OCTET_STRING*>(value)) : std::string_view();
}

struct EntryAlgorithms {
    const ASN1_OBJECT* digest;
    const ASN1_OBJECT* signature;
};

EntryAlgorithms algorithmsOf(CMS_SignerInfo* entry) {
    X509_ALGOR* digest = nullptr;
    X509_ALGOR* signature = nullptr;
    CMS_SignerInfo_get0_algs(entry, nullptr, nullptr, &digest, &signature);
    return {digest->algorithm, signature->algorithm};
}

bool isPlainEcdsa(CMS_SignerInfo* entry) {
    return nameOfObject(algorithmsOf(entry).signature).starts_with(plainEcdsaArc);
}

std::string schemeOf(CMS_SignerInfo* entry) {
    const ASN1_OBJECT* algorithm = algorithmsOf(entry).signature;
    // Senders name either the kind of key, or the key and the digest in one.
    int keyAlgorithm = OBJ_obj2nid(algorithm);
    OBJ_find_sigid_algs(keyAlgorithm, nullptr, &keyAlgorithm);
    if (OBJ_obj2nid(algorithm) == NID_rsassaPss) {
        return "rsa-pss";
    }
    if (keyAlgorithm == NID_rsaEncryption) {
        return "rsa-pkcs1";
    }
    return keyAlgorithm == NID_X9_62_id_ecPublicKey || isPlainEcdsa(entry) ? "ecdsa" : nameOfObject(algorithm);
}

void convertPlainEcdsa(CMS_SignerInfo* entry) {
    ASN1_OCTET_STRING* value = CMS_SignerInfo_get0_signature(entry);
    const std::string der = ecdsa::plainToDer(viewOf(value));
    require(ASN1_STRING_set(value, der.data(), sizeOf(der)) == 1, say("openssl.read-signature"));
}

Certificates readEmbedded(const std::string& certificateSet, unsigned deepest) {
    Certificates certificates;
    ber::Reader reader{Bytes(certificateSet), deepest};
    reader.enter(ber::context(0));
    while (const auto tag = reader.peek()) {
        const std::string choice = reader.take();
        // The other choices are attribute certificates and the like.
        if (tag == ber::sequence) {
            certificates.push_back(Certificate::fromRecurringDer(choice));
        }
    }
    return certificates;
}

struct SplitSignature {
    Signature signature;
    /// Without content, certificates and CRLs.
    std::string skeleton;
};

/// Splits the content off, so that OpenSSL parses a small structure however large the file.
SplitSignature detach(const Bytes& structure, const SpoolSpace& space) {
    Signature signature;
    ber::Reader reader(structure, space.nesting.ber);
    if (enterContent(reader) != ContentKind::Signed) {
        throw BadInput(say("cms.not-signed-data"));
    }
    std::string fields = reader.take(ber::integer);
    // OpenSSL runs the content through every digest listed here, so a long list would cost as many passes.
    const std::string digests = reader.take(ber::set);
    if (digests.size() > std::size_t{16} * mostSigners) {
        throw BadInput(say("cms.too-many-digests"));
    }
    reader.enter(ber::sequence);
    const std::string contentType = reader.take(ber::objectIdentifier);
    if (contentType != encodeOid(NID_pkcs7_data)) {
        throw BadInput(say("cms.signs-no-data"));
    }
    if (reader.peek()) {
        reader.enter(ber::context(0));
        signature.content = reader.takeOctets(ber::octetString, space);
        reader.leave();
    }
    reader.leave();
    fields += digests + ber::encode(ber::sequence, contentType);
    const std::string certificates = reader.peek() == ber::context(0) ? reader.take() : "";
    const std::string crls = reader.peek() == ber::context(1) ? reader.take() : "";
    const std::string signers = reader.take(ber::set);
    reader.leaveAll();
    if (!certificates.empty()) {
        signature.certificates = readEmbedded(certificates, space.nesting.ber);
    }
    signature.detached = wrapContent(ContentKind::Signed, {Bytes(fields + certificates + crls + signers)}).text();
    return {std::move(signature), wrapContent(ContentKind::Signed, {Bytes(fields + signers)}).text()};
}

}  // namespace

Signer::Signer(std::shared_ptr<CMS_ContentInfo> signature, CMS_SignerInfo* entry)
    : signature_(std::move(signature)), entry_(entry) {}

bool Signer::names(const Certificate& certificate) const {
    return CMS_SignerInfo_cert_cmp(entry_, certificate.handle()) == 0;
}

Phrase Signer::describe() const {
    ASN1_OCTET_STRING* keyId = nullptr;
    X509_NAME* issuer = nullptr;
    ASN1_INTEGER* serial = nullptr;
    CMS_SignerInfo_get0_signer_id(entry_, &keyId, &issuer, &serial);
    return describeHolder(keyId, issuer, serial);
}

AlgorithmUses Signer::algorithms() const {
    return {{AlgorithmUse::Role::Signature, schemeOf(entry_)},
            {AlgorithmUse::Role::SignatureDigest, nameOfObject(algorithmsOf(entry_).digest)}};
}

std::optional<DigestAlgorithm> Signer::digest() const {
    return parseName<DigestAlgorithm>(nameOfObject(algorithmsOf(entry_).digest));
}

bool Signer::verify(const Certificate& certificate, const Bytes& content) const {
    // The policy judged the scheme by its label, so the label must be true of the key.
    if ((schemeOf(entry_) == "ecdsa") != (certificate.keyKind() == KeyKind::Ec)) {
        return false;
    }
    CMS_SignerInfo_set1_signer_cert(entry_, certificate.handle());
    const bool hasAttributes = CMS_signed_get_attr_count(entry_) >= 0;
    bool valid = !hasAttributes || CMS_SignerInfo_verify(entry_) == 1;
    if (const auto algorithm = digest(); valid && hasAttributes && algorithm) {
        // OpenSSL would compare the same two, but with a pass of its own over the content.
        valid = signedDigestOf(entry_) == marktbote::digest(content, *algorithm);
    } else if (valid) {
        const Bio digests = digestContent(signature_.get(), content);
        valid = digests && CMS_SignerInfo_verify_content(entry_, digests.get()) == 1;
    }
    ERR_clear_error();
    return valid;
}

Signature Signature::read(const Bytes& structure, const SpoolSpace& space) {
    auto [signature, skeleton] = detach(structure, space);
    const std::shared_ptr<CMS_ContentInfo> parsed(fromDer(skeleton, d2i_CMS_ContentInfo), CMS_ContentInfo_free);
    if (!parsed) {
        throw BadInput(say("cms.damaged-signature", {{"reason", takeError()}}));
    }
    STACK_OF(CMS_SignerInfo)* entries = CMS_get0_SignerInfos(parsed.get());
    const int count = sk_CMS_SignerInfo_num(entries);
    if (count < 1 || count > mostSigners) {
        throw BadInput(say("cms.signer-count", {{"count", std::max(count, 0)}}));
    }
    for (int index = 0; index < count; ++index) {
        CMS_SignerInfo* entry = sk_CMS_SignerInfo_value(entries, index);
        if (isPlainEcdsa(entry)) {
            convertPlainEcdsa(entry);
        }
        signature.signers.emplace_back(parsed, entry);
    }
    return std::move(signature);
}

Phrase describeHolder(const ASN1_OCTET_STRING* keyId, const X509_NAME* issuer, const ASN1_INTEGER* serial) {
    constexpr std::size_t longestNumber = 32;
    if (issuer && serial) {
        return say("cms.holder-by-serial", {{"serial", toHex(viewOf(serial).substr(0, longestNumber))},
                                            {"issuer", inQuotes(describeName(issuer))}});
    }
    return keyId ? say("cms.holder-by-key", {{"identifier", toHex(viewOf(keyId).substr(0, longestNumber))}})
                 : say("cms.holder-unnamed");
}

}  // namespace marktbote::cms
