#include "crypto/cms/envelope.h"

#include <openssl/err.h>

#include <algorithm>

#include "base/error.h"
#include "crypto/openssl.h"

namespace marktbote::cms {
namespace {

using namespace openssl;

// RFC 5084 section 3.2. The shortest tag is also the default.
constexpr std::size_t shortestTag = 12;
constexpr std::size_t longestTag = 16;
constexpr std::size_t longestNonce = 16;

bool isGcm(int cipher) {
    return cipher == NID_aes_128_gcm || cipher == NID_aes_192_gcm || cipher == NID_aes_256_gcm;
}

/// Entries for a password or a shared key cannot be meant for a certificate of ours, and are passed over.
std::vector<std::string> readRecipientEntries(ber::Reader& reader) {
    constexpr ber::Tag keyAgreement = ber::context(1);
    std::vector<std::string> entries;
    reader.enter(ber::set);
    while (const auto tag = reader.peek()) {
        if (entries.size() == mostRecipients) {
            throw BadInput(say("cms.too-many-recipients", {{"limit", mostRecipients}}));
        }
        if (tag == ber::sequence || tag == keyAgreement) {
            entries.push_back(reader.take());
        } else {
            reader.skip();
        }
    }
    reader.leave();
    return entries;
}

[[noreturn]] void failToDecrypt() {
    ERR_clear_error();
    throw BadInput(say("cms.does-not-decrypt"));
}

}  // namespace

Envelope::Envelope(const Bytes& structure, const SpoolSpace& space) {
    const std::vector<std::string> entries = readFields(structure, space);
    if (cipher_.nid == NID_undef) {
        throw BadInput(say("cms.unknown-cipher", {{"cipher", cipher_.name}}));
    }
    if (isGcm(cipher_.nid)) {
        normaliseGcm();
    } else if (kind_ == ContentKind::AuthEnveloped) {
        throw BadInput(say("cms.not-gcm", {{"cipher", cipher_.name}}));
    }
    for (const std::string& entry : entries) {
        recipients_.emplace_back(skeletonFor(entry));
    }
}

std::vector<std::string> Envelope::readFields(const Bytes& structure, const SpoolSpace& space) {
    ber::Reader reader(structure, space.nesting.ber);
    kind_ = enterContent(reader);
    reader.take(ber::integer);
    if (reader.peek() == ber::context(0)) {
        reader.skip();  // The originator's certificates, of no use without a signature.
    }
    std::vector<std::string> entries = readRecipientEntries(reader);

    reader.enter(ber::sequence);
    reader.take(ber::objectIdentifier);
    cipher_ = AlgorithmIdentifier::read(reader);
    ciphertext_ = reader.takeOctets(ber::context(0), space);
    reader.leave();

    if (kind_ == ContentKind::AuthEnveloped) {
        if (reader.peek() == ber::context(1)) {
            // RFC 5083 section 2.2: the tag covers them as a SET, not under the implicit tag that they travel with.
            authenticatedAttributes_ = reader.take();
            authenticatedAttributes_.front() = ber::set;
        }
        tag_ = reader.takeContent(ber::octetString);
    }
    reader.leaveAll();
    return entries;
}

void Envelope::normaliseGcm() {
    ber::Reader parameters(cipher_.parameters);
    parameters.enter(ber::sequence);
    nonce_ = parameters.takeContent(ber::octetString);
    std::size_t declared = shortestTag;
    if (parameters.peek()) {
        const std::string number = parameters.takeContent(ber::integer);
        declared = number.size() == 1 ? static_cast<unsigned char>(number.front()) : 0;
    }
    if (nonce_.empty() || nonce_.size() > longestNonce) {
        throw BadInput(say("cms.nonce-length", {{"bytes", nonce_.size()}}));
    }
    if (declared < shortestTag || declared > longestTag) {
        throw BadInput(say("cms.tag-declared-length", {{"declared", declared}}));
    }
    if (kind_ == ContentKind::Enveloped) {
        // An EnvelopedData has no field for a tag, so BouncyCastle leaves it at the end of the ciphertext.
        tag_ = ciphertext_.tail(declared);
        ciphertext_ = ciphertext_.slice(0, ciphertext_.size() - tag_.size());
    }
    if (tag_.size() != declared) {
        throw BadInput(say("cms.tag-length", {{"bytes", tag_.size()}, {"declared", declared}}));
    }
    cipher_.parameters =
        ber::encode(ber::sequence, ber::encode(ber::octetString, nonce_) + ber::encodeSmallNumber(declared));
}

std::string Envelope::skeletonFor(const std::string& recipientEntry) const {
    const bool authenticated = !tag_.empty();
    const std::string fields = ber::encodeSmallNumber(0) + ber::encode(ber::set, recipientEntry) +
                               ber::encode(ber::sequence, encodeOid(NID_pkcs7_data) + cipher_.encode()) +
                               (authenticated ? ber::encode(ber::octetString, tag_) : "");
    return wrapContent(authenticated ? ContentKind::AuthEnveloped : ContentKind::Enveloped, {Bytes(fields)}).text();
}

void Envelope::prepareGcm(EVP_CIPHER_CTX* context) const {
    // OpenSSL takes every nonce for one of 12 bytes, so it is set again with its true length.
    std::string tag = tag_;
    int ignored = 0;
    const bool ready = EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_IVLEN, sizeOf(nonce_), nullptr) == 1 &&
                       EVP_DecryptInit_ex(context, nullptr, nullptr, nullptr, asBytes(nonce_)) == 1 &&
                       EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_AEAD_SET_TAG, sizeOf(tag), tag.data()) == 1 &&
                       EVP_DecryptUpdate(context, nullptr, &ignored, asBytes(authenticatedAttributes_),
                                         sizeOf(authenticatedAttributes_)) == 1;
    if (!ready) {
        failToDecrypt();
    }
}

Bytes Envelope::decrypt(const Recipient& recipient, const Credential& credential, const SpoolSpace& space) const {
    // If an RSA-encrypted key is bad, OpenSSL goes on with a random one. The failure then shows at the very end, like
    // any other, and tells an attacker nothing about the padding (RzÜ 5.3, RFC 3218).
    const bool hasKey = credential.key.forDecryption().use([&](EVP_PKEY* key) {
        return CMS_decrypt_set1_pkey(recipient.skeleton(), key, credential.certificate.handle()) == 1;
    });
    if (!hasKey) {
        failToDecrypt();
    }
    return decryptContent(recipient, space);
}

bool Envelope::isFor(const PrivateKey& key) const {
    return std::ranges::any_of(recipients_, [&](const Recipient& recipient) { return recipient.unlock(key); });
}

Bytes Envelope::decryptWith(const PrivateKey& key, const SpoolSpace& space) const {
    for (const Recipient& recipient : recipients_) {
        if (recipient.unlock(key)) {
            return decryptContent(recipient, space);
        }
    }
    failToDecrypt();
}

Bytes Envelope::decryptContent(const Recipient& unlocked, const SpoolSpace& space) const {
    const Bio cipher(CMS_dataInit(unlocked.skeleton(), nullptr));
    EVP_CIPHER_CTX* context = nullptr;
    if (!cipher || BIO_get_cipher_ctx(cipher.get(), &context) != 1) {
        failToDecrypt();
    }
    if (!tag_.empty()) {
        prepareGcm(context);
    }

    Spool plaintext(space);
    std::string output;
    int size = 0;
    ciphertext_.streamTo([&](std::string_view piece) {
        output.resize(piece.size() + EVP_MAX_BLOCK_LENGTH);
        if (EVP_DecryptUpdate(context, asWritable(output), &size, asBytes(piece), sizeOf(piece)) != 1) {
            failToDecrypt();
        }
        plaintext.write({output.data(), static_cast<std::size_t>(size)});
    });
    output.resize(EVP_MAX_BLOCK_LENGTH);
    if (EVP_DecryptFinal_ex(context, asWritable(output), &size) != 1) {
        failToDecrypt();
    }
    plaintext.write({output.data(), static_cast<std::size_t>(size)});
    return plaintext.finish();
}

}  // namespace marktbote::cms
