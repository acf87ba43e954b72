#include <fmt/core.h>

#include "base/files.h"
#include "connectors/as2/mdn.h"
#include "connectors/as2/mic.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

using Kind = as2::MdnReport::Kind;

as2::MdnReport reportWith(const std::string& fields) {
    const Bytes part("Content-Type: Message/Disposition-Notification\r\n\r\n" + fields);
    return as2::readMdn(mime::makeMultipart("multipart/report", {Bytes("\r\nText"), part}), smallSpool());
}

TEST(Mic, TheAlgorithmFollowsTheRequestInItsSpelling) {
    const std::map<std::string, std::string> choices{
        {"", "sha-512"},
        {"signed-receipt-protocol=optional, pkcs7-signature", "sha-512"},
        {"Signed-Receipt-Micalg=optional,SHA256;signed-receipt-protocol=optional,pkcs7-signature", "SHA256"},
        {"signed-receipt-micalg = required, md5, sha2_256, sha-384", "sha2_256"},
        {"signed-receipt-micalg=required, sha-256, sha512", "sha512"},
        {"signed-receipt-micalg=required, whirlpool", "sha-512"},
    };
    for (const auto& [options, spelling] : choices) {
        EXPECT_EQ(as2::chooseMicAlgorithm(options, DigestAlgorithm::Sha512).spelling, spelling) << options;
    }
}

TEST(Mic, IsComparedAsBytes) {
    const Bytes part("abc");
    const std::string mic = "ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0";
    for (const char* rest : {"=, sha-256", "=,SHA256", " , sha256", "="}) {
        EXPECT_EQ(as2::findMicFault(mic + rest, part), std::nullopt) << rest;
    }
    EXPECT_THAT(as2::findMicFault(mic + "=, sha-256", Bytes("abd")).value().text(), HasSubstr("what we sent has"));
    EXPECT_THAT(as2::findMicFault("qZk+NkcGgWq6PiVxeFDCbJzQ2J0=, sha1", part).value().text(),
                HasSubstr("not made with SHA-256"));
    EXPECT_THAT(as2::findMicFault("", part).value().text(), HasSubstr("no Received-Content-MIC"));
}

TEST(Mdn, OnlyProcessedIsPositive) {
    const std::map<std::string, Kind> kinds{
        {"processed", Kind::Processed},
        {"\r\n  PROCESSED ", Kind::Processed},
        {"Processed / Warning: duplicate-document, no error", Kind::ProcessedWithWarning},
        {"processed/Error: decryption-failed", Kind::Negative},
        {"processed/warning,error: x", Kind::Negative},
        {"failed/Failure: unsupported format", Kind::Negative},
        {"deleted", Kind::Negative},
    };
    for (const auto& [disposition, kind] : kinds) {
        EXPECT_EQ(
            reportWith(fmt::format("\r\nDISPOSITION: automatic-action/MDN-sent-automatically;{}\r\n", disposition))
                .kind,
            kind)
            << disposition;
    }
    EXPECT_THAT(failureOf([] { reportWith("Final-Recipient: rfc822; x\r\n"); }), HasSubstr("no Disposition"));
}

TEST(Mdn, ThoseOfOtherProductsAreReadAndVerified) {
    const char* chosen = ::secure_getenv("MARKTBOTE_SAMPLES");
    const std::filesystem::path folder =
        std::filesystem::path(chosen ? chosen : PROJECT_DIRECTORY "/../shared/samples") / "as2";
    if (!std::filesystem::exists(folder)) {
        GTEST_SKIP() << "no files of other products in " << folder;
    }
    const std::map<std::string, std::string> mics{
        {"mendelson-signed.mdn", "O4bvrm5t2YunRfwvZicNdEUmPaPZ9vUslX8loVLDck0=, sha-256"},
        {"sterling-signed.mdn", "wNh76aEicfBurg/et2wio4zk/2I=,sha1"}};
    // Both are signed with SHA-1, which no policy allows, so only a thorough reading gets as far as the report.
    const OpenRules rules{.checkSigner = [](const Certificate&, const Certificates&) { return Standing{}; },
                          .thorough = true};
    for (const auto& [file, mic] : mics) {
        const Opened opened =
            openReceipt(mime::Entity::parse(openFile(folder / file, smallSpool())), rules, smallSpool());
        ASSERT_TRUE(opened.signer) << file;
        const as2::MdnReport report = as2::readMdn(mime::Entity::parse(opened.signedContent.part), smallSpool());
        EXPECT_EQ(report.mic, mic);
        EXPECT_EQ(report.kind, Kind::Processed);
    }
}

}  // namespace
}  // namespace marktbote::test
