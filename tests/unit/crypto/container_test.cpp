#include "base/compression.h"
#include "crypto/cms/compressed.h"
#include "crypto/cms/content_info.h"
#include "crypto/cms/encrypt.h"
#include "crypto/container/open.h"
#include "tests/unit/support/generators.h"
#include "tests/unit/support/helpers.h"
#include "tests/unit/support/keys.h"

namespace marktbote::test {
namespace {

mime::Entity seal(const std::string& payload, const Packaging& packaging = {}, const Algorithms& algorithms = {}) {
    return sealContainer({"a.txt", Bytes(payload)}, packaging, keys().sealing(algorithms), keys().now, smallSpool())
        .entity;
}

Opened open(const Bytes& body, const OpenRules& rules = keys().opening()) {
    return openContainer({{{"Content-Type", "application/pkcs7-mime"}}, body}, rules, smallSpool());
}

std::string problemIn(const Opened& opened) {
    return opened.problems.empty() ? "none" : opened.problems.front().text();
}

bool isRefusedOrUnchanged(const Opened& opened, const std::string& payload) {
    return opened.problems.empty() ? opened.file.value().content.text() == payload : !opened.file;
}

Bytes sign(const Bytes& part) {
    return signPart(part, keys().theirs, {}, keys().now).entity.serialise();
}

Bytes encrypt(const Bytes& content, const Algorithms& algorithms = {}) {
    return cms::encrypt(content, keys().ours.certificate, algorithms, smallSpool());
}

Bytes attachment(const std::string& content) {
    return Bytes("Content-Type: application/edifact\r\n\r\n" + content);
}

Bytes compressed(const Bytes& content) {
    return mime::Entity{{{"Content-Type", "application/pkcs7-mime"}}, cms::compress(content, smallSpool())}.serialise();
}

Bytes mixed(const std::vector<Bytes>& parts) {
    return mime::makeMultipart("multipart/mixed", parts).serialise();
}

/// The fields of an envelope, to be changed and put together again.
std::vector<Bytes> fieldsOf(const Bytes& envelope) {
    ber::Reader reader(envelope);
    cms::enterContent(reader);
    std::vector<Bytes> fields;
    while (reader.peek()) {
        fields.emplace_back(reader.take());
    }
    return fields;
}

RC_GTEST_PROP(Container, OpensToWhatWasSealed, (bool gzip, bool compress, bool base64)) {
    const std::string payload = *awkwardBytes() + std::string(*rc::gen::element<std::size_t>(0, 70'000), '\n');
    RC_PRE(!isGzip(Bytes(payload)));
    const Algorithms algorithms{*rc::gen::element(SignatureScheme::RsaPss, SignatureScheme::RsaPkcs1),
                                *rc::gen::element(DigestAlgorithm::Sha256, DigestAlgorithm::Sha512),
                                *rc::gen::element(KeyTransport::RsaOaep, KeyTransport::RsaPkcs1),
                                *rc::gen::element(Cipher::Aes128Gcm, Cipher::Aes256Gcm, Cipher::Aes192Cbc)};
    const Sealed sealed =
        sealContainer({"Zähler.txt", Bytes(payload)}, {.gzip = gzip, .compress = compress, .base64 = base64},
                      keys().sealing(algorithms), keys().now, smallSpool());
    const Opened opened = openContainer(mime::Entity::parse(sealed.entity.serialise()),
                                        keys().opening(Policy::Compatible, true), smallSpool());
    RC_ASSERT(problemIn(opened) == "none");
    RC_ASSERT(opened.file.value().content.text() == payload);
    RC_ASSERT(opened.file.value().name == "Zähler.txt");
    RC_ASSERT(opened.signedContent.part.text() == sealed.signedContent.part.text());
    RC_ASSERT(opened.signedContent.endsInPayload == sealed.signedContent.endsInPayload);
}

RC_GTEST_PROP(Container, NeverGivesOutAChangedPayload, ()) {
    const std::string payload = "UNB" + *awkwardBytes();
    const Opened opened = open(Bytes(damaged(seal(payload).body.text())));
    // A few bytes of the envelope, such as its version, are not authenticated and change nothing.
    RC_ASSERT(isRefusedOrUnchanged(opened, payload));
}

RC_GTEST_PROP(Container, NeverGivesOutWhatWasChangedUnderTheSignature, ()) {
    const std::string payload = "UNB" + *awkwardBytes();
    const Opened opened = open(encrypt(Bytes(damaged(sign(attachment(payload)).text()))));
    RC_ASSERT(isRefusedOrUnchanged(opened, payload));
}

TEST(Container, RefusesATagOfAnyOtherLengthThanDeclared) {
    std::vector<Bytes> fields = fieldsOf(seal("x").body);
    const std::string tag = fields.back().tail(16);
    for (std::size_t length = 0; length <= 16; ++length) {
        fields.back() = Bytes(ber::encode(ber::octetString, tag.substr(0, length)));
        const Opened opened = open(cms::wrapContent(cms::ContentKind::AuthEnveloped, fields));
        EXPECT_THAT(problemIn(opened), HasSubstr(length == 16 ? "none" : "undecryptable: the GCM tag has")) << length;
    }
}

TEST(Container, RefusesAShortTagThatIsDeclaredShort) {
    using namespace std::string_literals;
    std::vector<Bytes> fields = fieldsOf(seal("x").body);
    std::string content = fields.at(2).text();
    content.replace(content.find("\x02\x01\x10\x80"s), 3, "\x02\x01\x04"s);
    fields.at(2) = Bytes(content);
    fields.back() = Bytes(ber::encode(ber::octetString, fields.back().tail(16).substr(0, 4)));
    EXPECT_THAT(problemIn(open(cms::wrapContent(cms::ContentKind::AuthEnveloped, fields))),
                HasSubstr("declared with 4 bytes"));
}

TEST(Container, TakesCompressionOnEitherSideOfTheSignatureButNotOnBoth) {
    EXPECT_EQ(open(encrypt(compressed(sign(attachment("x"))))).file.value().content.text(), "x");
    EXPECT_EQ(open(encrypt(sign(compressed(attachment("x"))))).file.value().content.text(), "x");
    EXPECT_THAT(problemIn(open(encrypt(compressed(sign(compressed(attachment("x"))))))), HasSubstr("bad-compression"));
}

TEST(Container, DeliversOnlyWhatLiesInsideTheSignature) {
    const Opened opened =
        open(encrypt(mixed({attachment("forged"), sign(mixed({Bytes("\r\nAnbei."), attachment("signed")}))})));
    EXPECT_EQ(opened.file.value().content.text(), "signed");
}

TEST(Container, NamesWhatIsWrongWithItsLayers) {
    const Bytes signedOnly = sign(attachment("x"));
    const Bytes encryptedPart =
        mime::Entity{{{"Content-Type", "application/pkcs7-mime"}}, encrypt(attachment("x"))}.serialise();
    EXPECT_THAT(problemIn(open(encrypt(attachment("x")))), HasSubstr("unsigned"));
    EXPECT_THAT(problemIn(open(encrypt(Bytes("UNA:+.? 'UNB")))), HasSubstr("unsigned"));
    EXPECT_THAT(problemIn(openContainer(mime::Entity::parse(signedOnly), keys().opening(), smallSpool())),
                HasSubstr("unencrypted"));
    EXPECT_THAT(problemIn(openContainer(mime::Entity::parse(sign(encryptedPart)), keys().opening(), smallSpool())),
                HasSubstr("signed once and then encrypted"));
    EXPECT_THAT(problemIn(open(encrypt(sign(mixed({attachment("a"), attachment("b")}))))),
                HasSubstr("malformed: the message holds 2 files"));
    EXPECT_THAT(problemIn(open(encrypt(sign(attachment("\x1f\x8b\x08 cut"))))), HasSubstr("bad-compression"));
    EXPECT_THAT(problemIn(open(cms::compress(attachment("x"), smallSpool()))), HasSubstr("unencrypted"));
    EXPECT_THAT(problemIn(open(Bytes("noise"))), HasSubstr("undecryptable"));
}

TEST(Container, StopsABombAtTheLimit) {
    SpoolSpace space = smallSpool();
    space.payloadLimit = 100'000;
    for (const Packaging& packaging : {Packaging{.gzip = true}, Packaging{.compress = true}, Packaging{}}) {
        EXPECT_THAT(problemIn(openContainer(seal(std::string(100'000, 'x'), packaging), keys().opening(), space)),
                    HasSubstr("none"));
        EXPECT_THAT(problemIn(openContainer(seal(std::string(5'000'000, 'x'), packaging), keys().opening(), space)),
                    HasSubstr("too-large"));
    }
}

TEST(Policy, PaddingOraclesNeedBothTheCompatiblePolicyAndALegacyKey) {
    for (const Algorithms& algorithms :
         {Algorithms{.cipher = Cipher::Aes128Cbc}, Algorithms{.keyTransport = KeyTransport::RsaPkcs1}}) {
        const Bytes body = seal("x", {}, algorithms).body;
        EXPECT_THAT(problemIn(open(body, keys().opening(Policy::Market, true))), HasSubstr("forbidden-algorithm"));
        EXPECT_THAT(problemIn(open(body, keys().opening(Policy::Compatible, false))), HasSubstr("use legacy"));
        const Opened opened = open(body, keys().opening(Policy::Compatible, true));
        EXPECT_EQ(problemIn(opened), "none");
        EXPECT_EQ(opened.warnings.size(), 1);
        EXPECT_FALSE(opened.mustConcealCause);
        EXPECT_TRUE(open(encrypt(attachment("unsigned"), algorithms), keys().opening(Policy::Compatible, true))
                        .mustConcealCause);
    }
}

TEST(Policy, CompatibleToleratesWhatMarketForbids) {
    for (const Algorithms& algorithms :
         {Algorithms{.signature = SignatureScheme::RsaPkcs1}, Algorithms{.cipher = Cipher::Aes256Gcm}}) {
        const Bytes body = seal("x", {}, algorithms).body;
        EXPECT_THAT(problemIn(open(body)), HasSubstr("RzÜ 5.3"));
        EXPECT_EQ(open(body, keys().opening(Policy::Compatible)).warnings.at(0).code, "weak-algorithm");
    }
    const Bytes weak = seal("x", {}, {.digest = DigestAlgorithm::Sha1}).body;
    EXPECT_THAT(problemIn(open(weak, keys().opening(Policy::Compatible))), HasSubstr("the digest is sha1"));
}

TEST(Policy, Rsa2048RunsOutOnlyIfIssuedBeforeApril2022) {
    const PrivateKey key = PrivateKey::generateRsa(2048);
    const auto ruling = [&](const char* issued, Policy policy) {
        return ruleOnKey(keys().authority.issue({"Alt", "", at(issued), at("2030-01-01")}, key).certificate, policy)
            .allowance;
    };
    EXPECT_EQ(ruling("2022-03-31", Policy::Market), Allowance::Tolerated);
    EXPECT_EQ(ruling("2022-04-01", Policy::Market), Allowance::Forbidden);
    EXPECT_EQ(ruling("2022-04-01", Policy::Compatible), Allowance::Tolerated);
}

}  // namespace
}  // namespace marktbote::test
