#include "crypto/cms/encrypt.h"

#include <openssl/ec.h>
#include <openssl/rsa.h>

#include "base/files.h"
#include "crypto/cms/content_info.h"
#include "crypto/openssl.h"
#include "crypto/pki/import.h"

namespace marktbote::cms {
namespace {

using namespace openssl;

Phrase cannotEncrypt() {
    return say("openssl.encrypt");
}

/// OpenSSL will not encrypt to a key labelled id-RSASSA-PSS. A copy of the certificate without the label still names
/// the same recipient.
Certificate forEncryption(const Certificate& certificate) {
    if (!certificate.hasPssOnlyKey()) {
        return certificate;
    }
    const std::string_view numbers = viewOf(X509_get0_pubkey_bitstr(certificate.handle()));
    const unsigned char* cursor = asBytes(numbers);
    const Owner<EVP_PKEY, EVP_PKEY_free> key(
        require(d2i_PublicKey(EVP_PKEY_RSA, nullptr, &cursor, sizeOf(numbers)), cannotEncrypt()));
    Certificate copy = Certificate::fromDer(certificate.der());
    require(X509_set_pubkey(copy.handle(), key.get()) == 1, cannotEncrypt());
    return copy;
}

void addRecipient(CMS_ContentInfo* envelope, const Certificate& recipient, const Algorithms& algorithms) {
    CMS_RecipientInfo* entry =
        require(CMS_add1_recipient_cert(envelope, forEncryption(recipient).handle(), CMS_KEY_PARAM), cannotEncrypt());
    EVP_PKEY_CTX* parameters = CMS_RecipientInfo_get0_pkey_ctx(entry);
    if (recipient.keyKind() == KeyKind::Ec) {
        // OpenSSL would take SHA-1.
        require(EVP_PKEY_CTX_set_ecdh_kdf_md(parameters, digestOf(algorithms.digest)) == 1, cannotEncrypt());
    } else if (algorithms.keyTransport == KeyTransport::RsaOaep) {
        require(EVP_PKEY_CTX_set_rsa_padding(parameters, RSA_PKCS1_OAEP_PADDING) == 1 &&
                    EVP_PKEY_CTX_set_rsa_oaep_md(parameters, digestOf(algorithms.digest)) == 1 &&
                    EVP_PKEY_CTX_set_rsa_mgf1_md(parameters, digestOf(algorithms.digest)) == 1,
                cannotEncrypt());
    }
}

Cms startEnvelope(const Certificates& recipients, const Algorithms& algorithms) {
    const EVP_CIPHER* cipher =
        require(EVP_get_cipherbyname(std::string(nameOf(algorithms.cipher)).c_str()), cannotEncrypt());
    Cms envelope(require(
        isAuthenticated(algorithms.cipher) ? CMS_AuthEnvelopedData_create(cipher) : CMS_EnvelopedData_create(cipher),
        cannotEncrypt()));
    for (const Certificate& recipient : recipients) {
        addRecipient(envelope.get(), recipient, algorithms);
    }
    return envelope;
}

Bytes encryptDetached(CMS_ContentInfo* envelope, const Bytes& content, const SpoolSpace& space) {
    Bio collector = collectingBio();
    const Bio cipher(require(CMS_dataInit(envelope, collector.get()), cannotEncrypt()));
    BIO* output = collector.release();  // The cipher's chain owns it now.
    Spool ciphertext(space);
    const auto collect = [&] {
        ciphertext.write(contentOf(output));
        require(BIO_reset(output) == 1, cannotEncrypt());
    };
    content.streamTo([&](std::string_view piece) {
        require(BIO_write(cipher.get(), piece.data(), sizeOf(piece)) == sizeOf(piece), cannotEncrypt());
        collect();
    });
    require(BIO_flush(cipher.get()) == 1 && CMS_dataFinal(envelope, cipher.get()) == 1, cannotEncrypt());
    collect();
    return ciphertext.finish();
}

Bytes attach(std::string detached, const Bytes& ciphertext) {
    constexpr ber::Tag encryptedContent = 0x80;
    ber::Reader reader(std::move(detached));
    const ContentKind kind = enterContent(reader);
    const Bytes version(reader.take(ber::integer));
    const Bytes recipients(reader.take(ber::set));
    reader.enter(ber::sequence);
    const Bytes contentType(reader.take(ber::objectIdentifier));
    const Bytes cipher(reader.take(ber::sequence));
    reader.leave();
    const Bytes tag(kind == ContentKind::AuthEnveloped ? reader.take(ber::octetString) : "");
    const Bytes content =
        ber::encode(ber::sequence, {contentType, cipher, ber::encode(encryptedContent, {ciphertext})});
    return wrapContent(kind, {version, recipients, content, tag});
}

Bytes encryptFor(const Bytes& content, const Certificates& recipients, const Algorithms& algorithms,
                 const SpoolSpace& space) {
    const Cms envelope = startEnvelope(recipients, algorithms);
    const Bytes ciphertext = encryptDetached(envelope.get(), content, space);
    return attach(toDer(envelope.get(), i2d_CMS_ContentInfo), ciphertext);
}

}  // namespace

Bytes encrypt(const Bytes& content, const Certificate& recipient, const Algorithms& algorithms,
              const SpoolSpace& space) {
    return encryptFor(content, {recipient}, algorithms, space);
}

Certificate readRecipient(const std::string& file) {
    constexpr int leastRsaBits = 2048;
    constexpr int leastEcBits = 256;
    try {
        Certificate certificate = readCertificateWithChain(readSmallFile(file)).certificate;
        const KeyKind kind = certificate.keyKind();
        if (kind == KeyKind::Other || certificate.hasPssOnlyKey() ||
            certificate.keyBits() < (kind == KeyKind::Rsa ? leastRsaBits : leastEcBits)) {
            throw BadInput(say("backup.unfit-recipient", {{"key", certificate.sayKey()}}));
        }
        return certificate;
    } catch (const BadInput& failure) {
        throw BadInput(say("backup.in-file", {{"file", file}, {"problem", failure.phrase()}}));
    }
}

Bytes encryptToAll(const Bytes& content, const Certificates& recipients, const SpoolSpace& space) {
    return encryptFor(content, recipients, {.cipher = Cipher::Aes256Gcm}, space);
}

}  // namespace marktbote::cms
