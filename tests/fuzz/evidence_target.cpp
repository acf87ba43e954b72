// Evidence bundles. No changed byte gets past a zip's checksum, so an input takes the place of one file.
#include <fmt/core.h>

#include "crypto/cms/sign.h"
#include "crypto/digest.h"
#include "server/evidence/verify.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

ZipEntries soundBundle(const Fixture& fixture) {
    const SignedContent file = fixture.seal().signedContent;
    const Bytes receipt = fixture.mdnFor(file.part).serialise();
    const std::string record = fmt::format(
        R"({{"from":"9900123400007","to":"4012345393651","reference":"B31","state":"delivered","direction":"out",)"
        R"("proof":"signed MDN","deliveredAt":"{}","sha256":"{}"}})",
        formatTime(fixture.now), sha256Hex(sampleInterchange));
    ZipEntries entries{{evidence::recordName, Bytes(record)},
                       {std::string(evidence::payloadFolder) + "MSCONS.txt", Bytes(sampleInterchange)},
                       {evidence::ofFile.content, file.part},
                       {evidence::ofFile.signature, Bytes(file.signature)},
                       {evidence::ofFile.signer, Bytes(fixture.theirs.certificate.pem())},
                       {evidence::ofReceipt.content, receipt},
                       {evidence::ofReceipt.signature, Bytes(cms::sign(receipt, fixture.ours, {}, fixture.now))},
                       {evidence::ofReceipt.signer, Bytes(fixture.ours.certificate.pem())},
                       {evidence::rootsName, Bytes(fixture.authority.pem())},
                       // Left empty, since the fixture's CRL revokes the signer of the receipt.
                       {std::string(evidence::crlFolder) + "1.crl", Bytes()}};
    std::string digests;
    for (const ZipEntry& entry : entries) {
        digests += fmt::format("{}  {}\n", sha256Hex(entry.content), entry.name);
    }
    entries.push_back({evidence::digestsName, Bytes(digests)});
    return entries;
}

evidence::Verification verifyEntries(const Fixture& fixture, const ZipEntries& entries) {
    return evidence::verify(writeZip(entries, fixture.now), {}, fixture.space);
}

void fuzzBundleFile(const Fixture& fixture, ZipEntries entries, std::size_t index, const std::string& input) {
    const bool isChanged = entries[index].content.text() != input;
    entries[index].content = Bytes(input);
    const bool holds = verifyEntries(fixture, entries).faults.empty();
    ensure(!holds || !isChanged || entries[index].name == evidence::digestsName, "a changed file is noticed");
}

}  // namespace

Parsers evidenceParsers(const Fixture& fixture) {
    const ZipEntries entries = soundBundle(fixture);
    ensure(verifyEntries(fixture, entries).faults.empty(), "the bundle to start from holds");
    Parsers parsers;
    for (std::size_t index = 0; index < entries.size(); ++index) {
        Parser parser{std::bind_front(fuzzBundleFile, fixture, entries, index), {entries[index].content.text()}};
        if (entries[index].name.starts_with(evidence::crlFolder)) {
            parser.seeds.push_back(fixture.crl);
        }
        parsers.push_back(parser);
    }
    return parsers;
}

}  // namespace marktbote::fuzz
