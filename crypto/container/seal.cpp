#include "crypto/container/seal.h"

#include <fmt/core.h>

#include "base/base64.h"
#include "base/compression.h"
#include "crypto/cms/compressed.h"
#include "crypto/cms/encrypt.h"
#include "crypto/cms/sign.h"
#include "crypto/mime/encodings.h"

namespace marktbote {
namespace {

mime::Headers attachmentHeaders(const std::string& contentType, std::string_view name, bool base64) {
    return {{"Content-Type", contentType},
            {"Content-Transfer-Encoding", base64 ? "base64" : "binary"},
            {"Content-Disposition", mime::describeAttachment(name)}};
}

mime::Entity makeAttachment(const std::string& contentType, const NamedFile& file, bool base64,
                            const SpoolSpace& space) {
    mime::Entity entity{attachmentHeaders(contentType, file.name, base64), file.content};
    if (base64) {
        Spool encoded(space);
        encodeBase64Lines(file.content, encoded.sink());
        entity.body = encoded.finish();
    }
    return entity;
}

mime::Entity makeCmsEntity(std::string_view smimeType, const NamedFile& structure, bool base64,
                           const SpoolSpace& space) {
    const std::string type =
        fmt::format("application/pkcs7-mime; smime-type={}; name=\"{}\"", smimeType, structure.name);
    return makeAttachment(type, structure, base64, space);
}

mime::Entity pack(const NamedFile& file, const Packaging& packaging, const SpoolSpace& space) {
    const NamedFile attached = packaging.gzip ? NamedFile{file.name + ".gz", gzipOf(file.content, space)} : file;
    // Inside a CompressedData base64 protects nothing, and would spoil the compression.
    mime::Entity entity =
        makeAttachment(packaging.contentType, attached, packaging.base64 && !packaging.compress, space);
    if (packaging.compress) {
        const Bytes compressed = cms::compress(entity.serialise(), space);
        return makeCmsEntity("compressed-data", {"smime.p7z", compressed}, packaging.base64, space);
    }
    if (!packaging.coverText.empty()) {
        const mime::Entity cover{{{"Content-Type", "text/plain; charset=us-ascii"}}, Bytes(packaging.coverText)};
        return mime::makeMultipart("multipart/mixed", {cover.serialise(), entity.serialise()});
    }
    return entity;
}

mime::Entity encryptEntity(const mime::Entity& entity, const SealKeys& keys, bool base64, const SpoolSpace& space) {
    const Bytes envelope = cms::encrypt(entity.serialise(), keys.recipient, keys.algorithms, space);
    const std::string_view smimeType =
        isAuthenticated(keys.algorithms.cipher) ? "authEnveloped-data" : "enveloped-data";
    return makeCmsEntity(smimeType, {"smime.p7m", envelope}, base64, space);
}

}  // namespace

std::vector<Ruling> ruleOnSealing(const SealKeys& keys, Policy policy) {
    using Role = AlgorithmUse::Role;
    const auto rule = [&](Role role, auto algorithm) {
        return ruleOn({role, std::string(nameOf(algorithm))}, policy);
    };
    const Algorithms& algorithms = keys.algorithms;
    std::vector rulings{rule(Role::Signature, algorithms.signature),
                        rule(Role::SignatureDigest, algorithms.digest),
                        rule(Role::KeyEncryption, algorithms.keyTransport),
                        rule(Role::Cipher, algorithms.cipher),
                        ruleOnKey(keys.recipient, policy),
                        ruleOnKey(keys.signer.certificate, policy)};
    std::erase_if(rulings, [](const Ruling& ruling) { return ruling.allowance == Allowance::Allowed; });
    return rulings;
}

Sealed sealContainer(const NamedFile& file, const Packaging& packaging, const SealKeys& keys, Time now,
                     const SpoolSpace& space) {
    return sealUnderWaiver(file, packaging, keys, {}, now, space);
}

Sealed sealUnderWaiver(const NamedFile& file, const Packaging& packaging, const SealKeys& keys, Waiver waiver, Time now,
                       const SpoolSpace& space) {
    Sealed sealed{.entity = pack(file, packaging, space)};
    if (!waiver.signature) {
        sealed = signPart(sealed.entity.serialise(), keys.signer, keys.algorithms, now);
        sealed.signedContent.endsInPayload =
            !packaging.gzip && !packaging.compress && !packaging.base64 && packaging.coverText.empty();
    }
    if (!waiver.encryption) {
        sealed.entity = encryptEntity(sealed.entity, keys, packaging.base64, space);
    }
    return sealed;
}

Sealed signPart(const Bytes& part, const Credential& signer, const Algorithms& algorithms, Time now) {
    std::string signature = cms::sign(part, signer, algorithms, now);
    std::string signaturePart =
        attachmentHeaders("application/pkcs7-signature; name=\"smime.p7s\"", "smime.p7s", true).serialise();
    encodeBase64Lines(Bytes(signature), [&](std::string_view lines) { signaturePart += lines; });
    const std::string type =
        "multipart/signed; protocol=\"application/pkcs7-signature\"; micalg=" + micalgOf(algorithms.digest);
    return {mime::makeMultipart(type, {part, Bytes(std::move(signaturePart))}), {part, std::move(signature)}};
}

std::string micalgOf(DigestAlgorithm algorithm) {
    return fmt::format("sha-{}", nameOf(algorithm).substr(3));
}

}  // namespace marktbote
