// Reads SignedData (RFC 5652 section 5), detached or with the content inside. Whom to trust is decided elsewhere.
#pragma once

#include "base/spool.h"
#include "crypto/pki/credential.h"
#include "crypto/policy.h"
#include "market/algorithms.h"

struct CMS_ContentInfo_st;
struct CMS_SignerInfo_st;

namespace marktbote::cms {

/// One signer's entry in a signature.
class Signer {
public:
    Signer(std::shared_ptr<CMS_ContentInfo_st> signature, CMS_SignerInfo_st* entry);

    bool names(const Certificate& certificate) const;
    Phrase describe() const;
    AlgorithmUses algorithms() const;
    std::optional<DigestAlgorithm> digest() const;

    /// Whether the holder of this certificate signed exactly these bytes.
    bool verify(const Certificate& certificate, const Bytes& content) const;

private:
    std::shared_ptr<CMS_ContentInfo_st> signature_;
    CMS_SignerInfo_st* entry_;
};

struct Signature {
    /// Of an opaque signature.
    std::optional<Bytes> content;
    /// The signature without the content.
    std::string detached;
    std::vector<Signer> signers;
    Certificates certificates;

    /// Throws BadInput.
    static Signature read(const Bytes& structure, const SpoolSpace& space);
};

/// How a recipient or a signer is named in CMS: by issuer and serial number, or by key identifier.
Phrase describeHolder(const ASN1_OCTET_STRING* keyId, const X509_NAME* issuer, const ASN1_INTEGER* serial);

}  // namespace marktbote::cms
