// `cert check`: the checks of `cert add`, against a registry that holds nothing but what is given.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/text.h"
#include "crypto/pki/import.h"
#include "market/documents.h"
#include "server/cli/certificate_view.h"
#include "server/cli/key_files.h"
#include "server/registry/admission.h"

namespace marktbote::cli {
namespace {

using enum Option::Kind;

StoredCertificate readCandidate(const Invocation& invocation, const MpId& party) {
    const std::set<CertificateUse> uses = db::parseUses(readUses(invocation));
    const std::string file = readSmallFile(invocation.text("FILE"));
    if (holdsPrivateKey(file)) {
        const Credential own = readCredential(file, readPassword(invocation));
        return {Side::Identity, party, own.certificate, own.chain, uses, own.key};
    }
    const CertificateWithChain read = readCertificateWithChain(file);
    return {Side::Partner, party, read.certificate, read.chain, uses};
}

ProfileReport examine(const StoredCertificate& candidate, const Invocation& invocation) {
    const SystemClock clock;
    const Time at = invocation.time("--at").value_or(clock.now());
    db::RegistryContent content{
        .identities = {{.id = candidate.party}},
        .partners = {
            {.id = candidate.party, .policy = invocation.choice<Policy>("--policy").value_or(Policy::Market)}}};
    for (const std::string& file : invocation.all("--anchor")) {
        for (const Certificate& anchor : readCertificates(readSmallFile(file))) {
            content.anchors.push_back({anchor, at});
        }
    }
    ProfileReport report = examineCertificate(candidate, Snapshot(std::move(content), clock, {}), at);
    // What cannot be known here is no finding, and is said apart.
    const auto isUnknowable = [&](const Finding& finding) {
        return finding.code == "revocation-unknown" || (finding.code == "untrusted" && !invocation.has("--anchor"));
    };
    std::erase_if(report.refusals, isUnknowable);
    std::erase_if(report.warnings, isUnknowable);
    return report;
}

int check(const Invocation& invocation) {
    const StoredCertificate candidate = readCandidate(invocation, MpId::require("0000000000000", "a placeholder"));
    const Certificate& certificate = candidate.certificate;
    const ProfileReport report = examine(candidate, invocation);
    Json document{
        {"subject", certificate.subject()},
        {"issuer", certificate.issuer()},
        {"sha256", certificate.sha256()},
        {"key", certificate.describeKey()},
        {"notBefore", formatTime(certificate.notBefore())},
        {"notAfter", formatTime(certificate.notAfter())},
        {"emails", certificate.mailAddresses()},
        {"hostnames", certificate.hostNames()},
        {"crls", certificate.crlPoints()},
        {"uses", split(readUses(invocation), ',')},
        {"notChecked", invocation.has("--anchor") ? Json{"revocation"} : Json::array({"chain", "revocation"})}};
    if (invocation.json) {
        document.update({{"accepted", report.refusals.empty()},
                         {"findings", toJson(report.refusals)},
                         {"warnings", toJson(report.warnings)}});
        printJson(document);
    } else {
        std::vector<Row> rows;
        for (const auto& field : document.items()) {
            rows.push_back({field.key(), fieldText(document, field.key())});
        }
        printRows(rows);
        printLine(report.refusals.empty() ? "It passes these checks." : "It would be refused:");
        for (const Finding& refusal : report.refusals) {
            printLine(fmt::format("  {}: {}", refusal.code, refusal.detail));
        }
        printWarnings({{"warnings", toJson(report.warnings)}});
    }
    return report.refusals.empty() ? exitSuccess : exitFailure;
}

}  // namespace

Commands certificateCheckCommands() {
    return {{"cert check",
             "Check a certificate against the rules, with no gateway",
             "cert check netz.cer --use email --anchor ca.crt",
             {{"FILE", Required, "As it was passed on; with a key, it is checked as one of ours"},
              useOption(),
              {"--policy", Optional, "market (default) or compatible"},
              {"--anchor", Any, "A trusted CA's certificate; without one the chain is not checked"},
              {"--at", Optional, "Check as of this day or time"},
              passwordOption()},
             check}};
}

}  // namespace marktbote::cli
