// Making the container that every channel sends: the file, signed, then encrypted (RzÜ 5.3 and 8).
#pragma once

#include "crypto/mime/entity.h"
#include "crypto/pki/credential.h"
#include "crypto/policy.h"
#include "market/algorithms.h"
#include "market/emergency.h"
#include "market/payload.h"

namespace marktbote {

/// What was signed, and the signature over it: the proof of who said what.
struct SignedContent {
    /// A MIME entity with its headers. The MIC is taken over this. For AS4, the gzipped file.
    Bytes part;
    /// Detached SignedData. For AS4, the SOAP envelope.
    std::string signature;
    /// The last bytes of the part are the plain payload, so the ledger need not keep them twice.
    bool endsInPayload = false;
    /// The same for a signature that travels outside the encryption.
    bool hasSignatureOnWire = false;
};

/// The ways in which channels want their container to differ.
struct Packaging {
    std::string contentType = "application/octet-stream";
    /// The file is gzipped, and named "....gz" (RzÜ 6.2 and 8).
    bool gzip = false;
    /// The file's entity goes into a CompressedData before it is signed, as AS2 does it (RFC 5402).
    bool compress = false;
    /// Base64 throughout, for channels that are not safe for binary data.
    bool base64 = false;
    /// A plain-text body that goes before the file, as a mail needs one (RzÜ 6.3).
    std::string coverText;
};

struct SealKeys {
    Credential signer;
    Certificate recipient;
    Algorithms algorithms;
};

/// What the policy has against sealing with these; nothing if all is as the market wants it.
std::vector<Ruling> ruleOnSealing(const SealKeys& keys, Policy policy);

struct Sealed {
    mime::Entity entity;
    /// Without a signature in it where that was waived.
    SignedContent signedContent;
};

Sealed sealContainer(const NamedFile& file, const Packaging& packaging, const SealKeys& keys, Time now,
                     const SpoolSpace& space);

/// For the emergency mode: as sealContainer, but without what is waived.
Sealed sealUnderWaiver(const NamedFile& file, const Packaging& packaging, const SealKeys& keys, Waiver waiver, Time now,
                       const SpoolSpace& space);

/// Only the multipart/signed around a part, as for a receipt.
Sealed signPart(const Bytes& part, const Credential& signer, const Algorithms& algorithms, Time now);

/// "sha-256", as RFC 8551 spells it.
std::string micalgOf(DigestAlgorithm algorithm);

}  // namespace marktbote
