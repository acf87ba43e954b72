#include "base/base64.h"
#include "base/compression.h"
#include "base/text.h"
#include "base/zip.h"
#include "crypto/digest.h"
#include "crypto/pki/import.h"
#include "crypto/pki/pem_text.h"
#include "crypto/pki/unwrap.h"
#include "crypto/secret_box.h"
#include "tests/unit/support/helpers.h"
#include "tests/unit/support/keys.h"

namespace marktbote::test {
namespace {

TEST(Import, ReadsACertificateHoweverItWasPassedOn) {
    const Certificate& certificate = keys().theirs.certificate;
    const std::vector<std::string> lines = split(certificate.pem(), '\n');
    for (const std::string& file :
         {certificate.der(), certificate.pem(), encodeBase64(certificate.der()), "\xEF\xBB\xBF" + join(lines, "\r\n"),
          "Anbei:\n\n    " + join(lines, "\u00A0\n    ") + "Gr\xFC\xDF", join(lines, " "),
          keys().authority.certificate().pem() + certificate.pem() + certificate.pem()}) {
        EXPECT_EQ(readCertificateWithChain(file).certificate.sha256(), certificate.sha256()) << file;
    }
}

TEST(Import, UndoesWhatWordAndMailProgramsDo) {
    const Certificate& certificate = keys().theirs.certificate;
    const std::vector<std::string> lines = split(certificate.pem(), '\n');
    const std::vector<std::string> digits(lines.begin() + 1, lines.end() - 2);
    for (const std::string& file : {"\u2014\u2013BEGIN\u00A0CERTIFICATE\u2014\u2013\r" + join(digits, "\u200B\r") +
                                        "\r\u2014\u2013END CERTIFICATE\u2014\u2013",
                                    "\x97\x96"
                                    "BEGIN CERTIFICATE\x97\x96\r\n" +
                                        join(digits, "\xA0\r\n") +
                                        "\x97\x96"
                                        "END CERTIFICATE\x97\x96",
                                    "Am Montag schrieb Netz:\n> > " + join(lines, "\n> > "),
                                    "Guten Tag,\n\n" + join(digits, "\n") + "\n\nMit freundlichen Gruessen\nNetz",
                                    "<html><body><p>" + join(lines, "<br>&nbsp;") + "</p></body></html>",
                                    R"({\rtf1\ansi{\fonttbl{\f0 Calibri;}}\f0\fs22 )" + join(lines, "\\par\r\n") + "}",
                                    R"({"pem": ")" + join(lines, "\\n") + R"("})", encodeBase64(certificate.pem())}) {
        EXPECT_EQ(readCertificateWithChain(file).certificate.sha256(), certificate.sha256()) << file;
    }
}

TEST(Import, SaysWhatItWasGivenInstead) {
    const std::string pem = keys().theirs.certificate.pem();
    EXPECT_THAT(failureOf([&] { readCertificates(pem.substr(0, 500)); }), HasSubstr("cut short"));
    EXPECT_THAT(failureOf([] { readCertificates("hello"); }), HasSubstr("no certificate"));
    EXPECT_THAT(failureOf([&] { readCertificateWithChain(pem + keys().ours.certificate.pem()); }),
                HasSubstr("exactly one"));
    EXPECT_THAT(failureOf([&] { readCredential(pem, ""); }), HasSubstr("no private key"));
    EXPECT_THAT(failureOf([&] { readCredential(pem + keys().ours.key.pem(), ""); }), HasSubstr("belongs to none"));
}

TEST(Standing, FollowsTheDatesAndTheAnchors) {
    const Certificate& certificate = keys().theirs.certificate;
    const TrustStore trust = TrustStore::of({keys().authority.certificate()});
    const auto status = [&](const TrustStore& store, Policy policy, int day) {
        return checkStanding(certificate, {keys().authority.certificate()}, store, policy,
                             keys().now + std::chrono::days(day))
            .status;
    };
    EXPECT_EQ(status(trust, Policy::Market, 0), CertificateStatus::Good);
    EXPECT_EQ(status(trust, Policy::Market, -11), CertificateStatus::NotYetValid);
    EXPECT_EQ(status(trust, Policy::Compatible, 101), CertificateStatus::Expired);
    EXPECT_EQ(status(TrustStore::of({}), Policy::Market, 0), CertificateStatus::Distrusted)
        << "a CA that merely comes along is no anchor";
    EXPECT_EQ(status(TrustStore::of({}), Policy::Compatible, 0), CertificateStatus::Good);
}

TEST(SecretBox, OpensOnlyWithItsKeyAndLabel) {
    const SecretBox box("master");
    std::string sealed = box.seal("a private key", "row 1");
    EXPECT_EQ(box.open(sealed, "row 1"), "a private key");
    EXPECT_NE(sealed, box.seal("a private key", "row 1"));
    EXPECT_FALSE(box.open(sealed, "row 2"));
    EXPECT_FALSE(SecretBox("other").open(sealed, "row 1"));
    sealed[15] ^= 1;
    EXPECT_FALSE(box.open(sealed, "row 1"));
}

TEST(Digest, MatchesRfc4231) {
    EXPECT_EQ(toHex(hmacSha256("Jefe", Bytes("what do ya want for nothing?"))),
              "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843");
}

TEST(TrustStore, APathThatWasGoodOnceIsStillHeldToItsDatesAndAnchors) {
    const Certificate certificate = keys().reissue(keys().theirs, -1, 2).certificate;
    const TrustStore trust = TrustStore::of({keys().authority.certificate()});
    EXPECT_EQ(trust.findPath(certificate, {}, keys().now).certificates.size(), 2U);
    EXPECT_EQ(trust.findPath(certificate, {}, keys().now).certificates.size(), 2U);
    EXPECT_TRUE(trust.findPath(certificate, {}, keys().now + std::chrono::days(3)).fault);
    EXPECT_TRUE(trust.findPath(certificate, {}, keys().now - std::chrono::days(2)).fault);
    EXPECT_TRUE(TrustStore::of({}).findPath(certificate, {}, keys().now).fault);
}

std::string repeated(std::string_view piece, std::size_t count) {
    return replaceAll(std::string(count, '.'), ".", piece);
}

// In quadratic time, each of these would take billions of steps.
TEST(Import, GetsThroughLongTextsThatLeadNowhere) {
    const Certificate& certificate = keys().theirs.certificate;
    const std::string tooShort = repeated(repeated("+MII//", 3000) + ".", 100);
    EXPECT_THAT(findBareBase64(tooShort + encodeBase64(certificate.der())), ElementsAre(certificate.der()));
    EXPECT_EQ(findPemBlocks(repeated("BEGINCMSMAENDCMS", 50'000)).size(), 50'000);
    const std::string unclosed(4'000'000, '<');
    EXPECT_TRUE(unwrapFile("<p>a</p>" + unclosed) == std::vector{"a\n" + unclosed});
}

TEST(Import, StopsUnpackingAtTheLimitForAllLayers) {
    const Bytes large = Bytes::join(std::vector(15, Bytes(std::string(1'000'000, 'a'))));
    const Bytes small(collect([&](const Sink& sink) { deflateTo(large, Wrapper::Gzip, sink); }));
    ZipEntries entries;
    for (const std::string name : {"1", "2", "3", "4"}) {
        entries.push_back({name, small});
    }
    entries.push_back({"never reached", small.slice(0, 100)});
    EXPECT_THAT(failureOf([&] { unwrapFile(writeZip(entries, keys().now).text()); }), HasSubstr("holds far more"));
}

}  // namespace
}  // namespace marktbote::test
