#include "crypto/cms/sign.h"

#include <openssl/rsa.h>

#include "base/text.h"
#include "crypto/cms/signature.h"
#include "crypto/openssl.h"
#include "tests/unit/support/helpers.h"
#include "tests/unit/support/keys.h"

namespace marktbote::test {
namespace {

std::string signedByOpenssl(const std::string& content, const Credential& signer, const Algorithms& algorithms) {
    using namespace openssl;
    constexpr unsigned flags = CMS_DETACHED | CMS_BINARY | CMS_PARTIAL | CMS_NOSMIMECAP;
    const CertificateStack chain(signer.chain);
    const Cms structure(CMS_sign(nullptr, nullptr, chain.handle(), nullptr, flags));
    CMS_SignerInfo* entry = CMS_add1_signer(structure.get(), signer.certificate.handle(), signer.key.handle(),
                                            digestOf(algorithms.digest), flags | CMS_KEY_PARAM);
    if (algorithms.signature == SignatureScheme::RsaPss) {
        EVP_PKEY_CTX_set_rsa_padding(CMS_SignerInfo_get0_pkey_ctx(entry), RSA_PKCS1_PSS_PADDING);
        EVP_PKEY_CTX_set_rsa_pss_saltlen(CMS_SignerInfo_get0_pkey_ctx(entry), RSA_PSS_SALTLEN_DIGEST);
    }
    const Owner<ASN1_TIME, ASN1_TIME_free> time(
        ASN1_TIME_set(nullptr, std::chrono::system_clock::to_time_t(keys().now)));
    CMS_signed_add1_attr_by_NID(entry, NID_pkcs9_signingTime, ASN1_STRING_type(time.get()), time.get(), -1);
    EXPECT_EQ(CMS_final(structure.get(), readingBio(content).get(), nullptr, flags), 1);
    return toDer(structure.get(), i2d_CMS_ContentInfo);
}

TEST(SignedData, IsWhatOpensslWouldWrite) {
    Credential signer = keys().ours;
    signer.chain = {keys().authority.certificate(), keys().theirs.certificate};
    const Bytes content("UNA:+.? '");
    for (const auto digest : {DigestAlgorithm::Sha1, DigestAlgorithm::Sha256, DigestAlgorithm::Sha512}) {
        for (const auto scheme : {SignatureScheme::RsaPkcs1, SignatureScheme::RsaPss}) {
            const Algorithms algorithms{.signature = scheme, .digest = digest};
            const std::string ours = cms::sign(content, signer, algorithms, keys().now);
            const std::string theirs = signedByOpenssl(content.text(), signer, algorithms);
            // The value comes last, and with PSS it has a random salt.
            const std::size_t random = scheme == SignatureScheme::RsaPss ? 3072 / 8 : 0;
            EXPECT_EQ(toHex(ours.substr(0, ours.size() - random)), toHex(theirs.substr(0, theirs.size() - random)));
            const auto read = cms::Signature::read(Bytes(ours), smallSpool());
            EXPECT_TRUE(read.signers.at(0).verify(signer.certificate, content));
        }
    }
}

}  // namespace
}  // namespace marktbote::test
