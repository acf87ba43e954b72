#include "tests/fuzz/fixture.h"

#include "base/files.h"
#include "connectors/as2/mdn.h"
#include "crypto/pki/import.h"
#include "crypto/pki/trial_authority.h"
#include "crypto/smpki/trial_pki.h"

namespace marktbote::fuzz {
namespace {

void makeKeys(const std::filesystem::path& folder, Time now) {
    const auto month = std::chrono::days(30);
    const TrialAuthority authority("Fuzz CA", "http://trial.invalid/ca.crl", now);
    const Credential ours = authority.issue({"Wir", "", now - month, now + month}, PrivateKey::generateRsa());
    const Credential theirs = authority.issue({"Partner", "", now - month, now + month}, PrivateKey::generateRsa());
    const Credential ofSmPki =
        smpki::TrialPki("http://trial.invalid", now)
            .issue(MpId::require("9900123400007", "party"), CertificateUse::As4Sign, "https://a.invalid");
    // An interrupted start must not leave half of them.
    const std::filesystem::path draft = folder.string() + ".new";
    std::filesystem::remove_all(draft);
    std::filesystem::create_directories(draft);
    writeNewFile(draft / "authority.der", Bytes(authority.certificate().der()));
    writeNewFile(draft / "authority.crl", Bytes(authority.issueCrl(now, now + month, {ours.certificate})));
    writeNewFile(draft / "ours.pem", Bytes(ours.key.pem() + ours.certificate.pem()), {.mode = 0600});
    writeNewFile(draft / "theirs.pem", Bytes(theirs.key.pem() + theirs.certificate.pem()), {.mode = 0600});
    writeNewFile(draft / "sm-pki.pem", Bytes(ofSmPki.key.pem() + ofSmPki.certificate.pem()), {.mode = 0600});
    std::filesystem::remove_all(folder);
    std::filesystem::rename(draft, folder);
}

}  // namespace

Fixture Fixture::load(const std::filesystem::path& folder) {
    const Time moment = requireTime("2027-01-15T08:00:00Z", "the fixture's time");
    if (!std::filesystem::exists(folder / "sm-pki.pem")) {
        makeKeys(folder, moment);
    }
    // The limits are low, so that a short input reaches them, and the spool's file too.
    return {.now = moment,
            .space = {.directory = std::filesystem::temp_directory_path(),
                      .payloadLimit = 1'000'000,
                      .memoryLimit = 8192,
                      .headerLimit = 4096},
            .authority = Certificate::fromDer(readSmallFile(folder / "authority.der")),
            .ours = readCredential(readSmallFile(folder / "ours.pem"), ""),
            .theirs = readCredential(readSmallFile(folder / "theirs.pem"), ""),
            .ofSmPki = readCredential(readSmallFile(folder / "sm-pki.pem"), ""),
            .crl = readSmallFile(folder / "authority.crl")};
}

Sealed Fixture::seal(const Packaging& packaging, const Algorithms& algorithms, Waiver waiver) const {
    const NamedFile file{"MSCONS.txt", Bytes(sampleInterchange)};
    return sealUnderWaiver(file, packaging, {theirs, ours.certificate, algorithms}, waiver, now, space);
}

mime::Entity Fixture::mdnFor(const Bytes& signedPart, std::optional<ProblemCode> refusal) const {
    const as2::MdnRequest request{"9900123400007", "4012345393651", "<1@partner.invalid>", ""};
    return as2::writeMdn(request, {.refusal = refusal, .signedPart = signedPart, .at = now}, "wir.invalid");
}

}  // namespace marktbote::fuzz
