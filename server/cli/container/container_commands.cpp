// Sealing, opening and explaining an S/MIME container, with no gateway.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/files.h"
#include "base/phrase_json.h"
#include "base/text.h"
#include "crypto/container/open.h"
#include "crypto/digest.h"
#include "crypto/hsm/uri.h"
#include "crypto/pki/import.h"
#include "market/documents.h"
#include "market/file_name.h"
#include "market/term_phrases.h"
#include "server/cli/admin_client.h"
#include "server/cli/container/container_file.h"
#include "server/cli/output.h"
#include "server/cli/trust/key_files.h"

namespace marktbote::cli {
namespace {

namespace fs = std::filesystem;
using enum Option::Kind;

Credential readOwnKey(const Invocation& invocation) {
    const std::string file = invocation.text("--key");
    if (hsm::isUri(file)) {
        return readTokenCredential(file, invocation.text("--cert"));
    }
    return fromFile(file, [&] {
        return readCredential(readKeyAndCertificate(file, invocation.text("--cert")), readPassword(invocation));
    });
}

CertificateWithChain readPartnerCertificate(const std::string& file) {
    return fromFile(file, [&] { return readCertificateWithChain(readSmallFile(file)); });
}

SealKeys readSealKeys(const Invocation& invocation, Time now) {
    const Algorithms defaults;
    const Algorithms algorithms{invocation.choice<SignatureScheme>("--signature").value_or(defaults.signature),
                                invocation.choice<DigestAlgorithm>("--digest").value_or(defaults.digest),
                                invocation.choice<KeyTransport>("--key-transport").value_or(defaults.keyTransport),
                                invocation.choice<Cipher>("--cipher").value_or(defaults.cipher)};
    SealKeys keys{readOwnKey(invocation), readPartnerCertificate(invocation.text("--to")).certificate, algorithms};
    for (const Certificate& certificate : {keys.signer.certificate, keys.recipient}) {
        if (const Standing dates = checkDates(certificate, now); !dates.isGood()) {
            throw Refusal(
                ProblemCode::NoCertificate,
                say("cli.certificate-standing", {{"certificate", certificate.describe()}, {"standing", dates.reason}}));
        }
        if (certificate.keyKind() != KeyKind::Rsa) {
            throw Refusal(ProblemCode::NoCertificate, say("cli.no-rsa-key", {{"certificate", certificate.describe()}}));
        }
    }
    return keys;
}

int seal(const Invocation& invocation) {
    const Time now = SystemClock().now();
    const SealKeys keys = readSealKeys(invocation, now);
    Findings warnings;
    for (const Ruling& ruling : ruleOnSealing(keys, invocation.choice<Policy>("--policy").value_or(Policy::Market))) {
        if (ruling.allowance == Allowance::Forbidden) {
            throw Refusal(ProblemCode::ForbiddenAlgorithm, ruling.detail);
        }
        addOnce(warnings, Finding{"weak-algorithm", ruling.detail});
    }
    const SpoolSpace space = temporarySpoolSpace();
    const fs::path source = invocation.text("FILE");
    std::optional<Progress> progress(std::in_place, "sealing " + source.string());
    const NamedFile file =
        toPlainFile({invocation.find("--filename").value_or(source.filename()), openFile(source, space)}, space);
    const Packaging packaging{.gzip = invocation.has("--gzip"),
                              .compress = invocation.has("--compress"),
                              .base64 = !invocation.has("--binary")};
    mime::Entity entity = sealContainer(file, packaging, keys, now, space).entity;
    entity.headers.add("MIME-Version", "1.0");
    const fs::path target =
        invocation.find("--output").value_or(fs::path(safeFileName(file.name)).replace_extension(".eml"));
    writeNewFile(target, entity.serialise());
    progress.reset();
    printResult(invocation, {{"file", toUtf8(target.string())}, {"warnings", toJson(warnings, invocation.wording)}},
                "wrote " + target.string());
    return exitSuccess;
}

OpenRules readOpenRules(const Invocation& invocation, bool thorough) {
    OpenRules rules{.policy = invocation.choice<Policy>("--policy").value_or(Policy::Market),
                    .at = invocation.time("--at").value_or(SystemClock().now()),
                    .thorough = thorough};
    if (invocation.has("--key")) {
        // Offline nobody is watching the outcome, so there is no oracle to guard against.
        rules.keys.push_back({readOwnKey(invocation), true});
    }
    Certificates intermediates;
    for (const std::string& file : invocation.all("--signer")) {
        const CertificateWithChain signer = readPartnerCertificate(file);
        rules.signers.push_back(signer.certificate);
        intermediates.insert(intermediates.end(), signer.chain.begin(), signer.chain.end());
    }
    Certificates anchors;
    for (const std::string& file : invocation.all("--anchor")) {
        const Certificates more = fromFile(file, [&] { return readCertificates(readSmallFile(file)); });
        anchors.insert(anchors.end(), more.begin(), more.end());
    }
    rules.checkSigner = [anchors, intermediates, policy = rules.policy, at = rules.at](const Certificate& signer,
                                                                                       Certificates chain) {
        chain.insert(chain.end(), intermediates.begin(), intermediates.end());
        return anchors.empty() ? checkDates(signer, at)
                               : checkStanding(signer, chain, TrustStore::of(anchors), policy, at);
    };
    return rules;
}

Opened openFileWith(const Invocation& invocation, const OpenRules& rules, const SpoolSpace& space) {
    const Progress progress("opening " + invocation.text("FILE"));
    Opened opened = openContainer(readContainerFile(invocation.text("FILE"), space), rules, space);
    if (opened.signer && !invocation.has("--anchor")) {
        opened.warnings.push_back({"unchecked-chain", say("cli.chain-unchecked")});
    }
    if (opened.signer) {
        const ProfileReport profile = checkProfile(*opened.signer, rules.policy);
        for (const Finding& refusal : profile.refusals) {
            // A key that is too weak has been reported already, as an algorithm.
            if (refusal.code != "key") {
                opened.problems.push_back({ProblemCode::BadCertificate, refusal.detail});
            }
        }
    }
    return opened;
}

int open(const Invocation& invocation) {
    const bool lenient = invocation.has("--ignore-rules");
    const SpoolSpace space = temporarySpoolSpace();
    Opened opened = openFileWith(invocation, readOpenRules(invocation, lenient), space);
    if (!opened.file || (!lenient && !opened.problems.empty())) {
        const Problem& problem = opened.file ? opened.problems.front() : opened.problems.back();
        throw Refusal(problem.code, sayProblem(problem));
    }
    for (const Problem& problem : opened.problems) {
        opened.warnings.push_back({std::string(nameOf(problem.code)), problem.detail});
    }
    const NamedFile& file = *opened.file;
    const fs::path target = invocation.find("--output").value_or(safeFileName(file.name));
    writeNewFile(target, file.content);
    const std::string signer = opened.signer ? opened.signer->describe() : "nobody";
    printResult(invocation,
                {{"file", toUtf8(target.string())},
                 {"filename", file.name},
                 {"size", file.content.size()},
                 {"sha256", sha256Hex(file.content)},
                 {"signer", opened.signer ? Json(opened.signer->sha256()) : Json()},
                 {"warnings", toJson(opened.warnings, invocation.wording)}},
                fmt::format("wrote {}, signed by {}", target.string(), signer));
    return exitSuccess;
}

void describeFile(const NamedFile& file, Layer& layer, Language language) {
    layer.facts.emplace_back("size", fmt::format("{} bytes", file.content.size()));
    layer.facts.emplace_back("SHA-256", sha256Hex(file.content));
    try {
        if (const auto header = readPayloadHeader(file.content).header) {
            layer.facts.emplace_back("content", fmt::format("{} {} from {} to {}", header->type, header->reference,
                                                            header->sender, header->receiver));
        }
    } catch (const Refusal& refusal) {
        layer.facts.emplace_back("content", refusal.phrase().text(language));
    }
}

Json describeInspection(const Invocation& invocation, const Opened& opened) {
    Json document{{"layers", Json::array()},
                  {"problems", Json::array()},
                  {"warnings", toJson(opened.warnings, invocation.wording)}};
    for (const Layer& layer : opened.layers) {
        Json facts = Json::object();
        for (const auto& [name, value] : layer.facts) {
            facts[name] = facts.contains(name) ? fieldText(facts, name) + "; " + value : value;
        }
        document["layers"].push_back({{"layer", layer.name}, {"facts", facts}});
    }
    for (const Problem& problem : opened.problems) {
        // Not toJson, whose general remedies speak of a gateway.
        document["problems"].push_back(explanationToJson(nameOf(problem.code), problem.detail, invocation.wording));
    }
    return document;
}

void printInspection(const Invocation& invocation, const Opened& opened, Policy policy) {
    int number = 0;
    for (const Layer& layer : opened.layers) {
        printLine(fmt::format("{}. {}", ++number, layer.name));
        std::vector<Row> rows;
        rows.reserve(layer.facts.size());
        for (const auto& [name, value] : layer.facts) {
            rows.push_back({name, value});
        }
        printRows(rows, "   ");
    }
    printLine("");
    for (const Finding& warning : opened.warnings) {
        printLine(warningText(invocation, warning.detail.text(invocation.language())));
    }
    for (const Problem& problem : opened.problems) {
        printLine(sayProblem(problem).text(invocation.language()));
    }
    if (opened.problems.empty()) {
        printLine(fmt::format("The {} breaks no rule of the {} policy. Revocation was not checked.",
                              opened.file ? "container" : "envelope", nameOf(policy)));
    }
}

int inspect(const Invocation& invocation) {
    const SpoolSpace space = temporarySpoolSpace();
    const OpenRules rules = readOpenRules(invocation, true);
    Opened opened = openFileWith(invocation, rules, space);
    if (opened.file) {
        describeFile(*opened.file, opened.layers.back(), invocation.language());
    }
    if (rules.keys.empty() && opened.lacksKey) {
        // Having no key is the user's choice, not the container's fault.
        opened.problems.pop_back();
        opened.warnings.push_back({"not-opened", say("cli.only-envelope")});
    }
    if (invocation.json) {
        printJson(describeInspection(invocation, opened));
    } else {
        printInspection(invocation, opened, rules.policy);
    }
    return opened.problems.empty() ? exitSuccess : exitFailure;
}

}  // namespace

Commands containerCommands() {
    const Option certificate{"--cert", Optional, "Our certificate, if it is not in the key's file"};
    const Option policy{"--policy", Optional, "market (default) or compatible"};
    const std::string keyHelp = "Our private key: PEM, with its certificate or without; PKCS#12; or a pkcs11: URI";
    const std::vector<Option> forReading{
        {"FILE", Required, "A MIME entity, a mail, a captured HTTP message, or CMS as DER or PEM"},
        {"--key", Optional, keyHelp},
        certificate,
        passwordOption(),
        {"--anchor", Any, "A CA that the signer's certificate must lead to"},
        policy,
        {"--at", Optional, "Judge certificates as of this time, not now"}};
    std::vector<Option> forOpening = forReading;
    forOpening.push_back({"--signer", AtLeastOne, "The sender's certificate; may be repeated"});
    forOpening.push_back({"-o,--output", Optional, "A new file (default: the name inside the container)"});
    forOpening.push_back(
        {"--ignore-rules", Flag, "Write the file even if a rule is broken; never if a tag or signature is wrong"});
    std::vector<Option> forInspecting = forReading;
    forInspecting.push_back({"--signer", Any, "The sender's certificate (default: the one in the signature)"});
    return {
        {"container seal",
         "Sign and encrypt a file (RzÜ 8)",
         "container seal Nachricht.xml --key wir.pem --to netz.cer --gzip",
         {{"FILE", Required, "The file to seal"},
          {"--key", Required, keyHelp},
          certificate,
          passwordOption(),
          {"--to", Required, "The receiver's certificate"},
          {"-o,--output", Optional, "A new file (default: the file's name with .eml)"},
          {"--filename", Optional, "The name inside the container"},
          {"--gzip", Flag, "Gzip the file first, as RzÜ 6.2 and 8 demand for XML"},
          {"--compress", Flag, "Compress as AS2 does (RFC 3274)"},
          {"--binary", Flag, "No base64, as over AS2"},
          policy,
          {"--signature", Optional, listNames<SignatureScheme>()},
          {"--digest", Optional, "sha256, sha384, sha512"},
          {"--key-transport", Optional, listNames<KeyTransport>()},
          {"--cipher", Optional, listNames<Cipher>()}},
         seal,
         Reach::Files},
        {"container open", "Decrypt and verify a container, and write its file",
         "container open Nachricht.eml --key wir.pem --signer netz.cer", forOpening, open, Reach::Files},
        {"container inspect", "Explain a container layer by layer, and name the rules that it breaks",
         "container inspect Nachricht.eml --key wir.pem", forInspecting, inspect, Reach::Files},
    };
}

}  // namespace marktbote::cli
