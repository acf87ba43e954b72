#include "server/evidence/verify.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/json.h"
#include "base/text.h"
#include "connectors/as2/mdn.h"
#include "connectors/as2/mic.h"
#include "crypto/cms/signature.h"
#include "crypto/container/open.h"
#include "crypto/container/shape.h"
#include "crypto/digest.h"
#include "crypto/pki/import.h"
#include "crypto/pki/revocations.h"
#include "market/identifiers.h"
#include "server/evidence/as4_proof.h"

namespace marktbote::evidence {
namespace {

/// A root that only the bundle brings must not vouch for anything.
smpki::Hierarchy hierarchyUnder(const Certificates& roots, Certificates others) {
    std::erase_if(others, [](const Certificate& each) { return each.isSelfIssued(); });
    others.insert(others.end(), roots.begin(), roots.end());
    return {others, Mode::Test};
}

class Verifier {
public:
    Verifier(ZipEntries entries, const Certificates& anchors, const SpoolSpace& space)
        : entries_(std::move(entries)), anchors_(anchors), space_(space) {}

    Verification run() {
        if (!findEntry(entries_, recordName) || !findEntry(entries_, digestsName)) {
            throw BadInput(
                fmt::format("the zip has no {} and {} at its top, and is no evidence bundle", recordName, digestsName));
        }
        record_ = parseJson(smallFile(recordName));
        const bool isAs4 = findEntry(entries_, envelopeName) != nullptr;
        for (const auto check :
             isAs4 ? std::vector{&Verifier::checkDigests, &Verifier::checkAs4}
                   : std::vector{&Verifier::checkDigests, &Verifier::checkFile, &Verifier::checkReceipt}) {
            try {
                (this->*check)();
            } catch (const Error& fault) {
                result_.faults.emplace_back(fault.what());
            }
        }
        result_.notProved.emplace_back("The times and the events, which are the gateway's own word.");
        if (!isAs4) {
            result_.notProved.emplace_back(
                "That a certificate belongs to an MP-ID; that is what the parties agreed in their Steckbriefe.");
        }
        result_.notProved.emplace_back(
            "The file's name, and that wire.mime and receipt.mime are what went over the wire; only the receiver's key "
            "opens the first.");
        result_.notProved.emplace_back(
            "That the receiver's system accepted the content; its CONTRL, APERAK or acknowledgement has evidence of "
            "its own.");
        return result_;
    }

private:
    const Bytes& file(const std::string& name) const {
        const Bytes* found = findEntry(entries_, name);
        if (!found) {
            throw BadInput(fmt::format("{} is missing", name));
        }
        return *found;
    }

    std::string smallFile(const std::string& name) const {
        constexpr std::uint64_t largest = std::uint64_t{200} << 20U;
        if (file(name).size() > largest) {
            throw TooLarge(fmt::format("{} is far too large", name));
        }
        return file(name).text();
    }

    Certificates certificatesIn(const std::string& name) const {
        return findEntry(entries_, name) ? readCertificates(smallFile(name)) : Certificates{};
    }

    std::string recorded(const char* key) const {
        return record_.is_object() && record_.contains(key) && record_.at(key).is_string()
                   ? record_.at(key).get<std::string>()
                   : "";
    }

    Time moment() const {
        const std::string settled = recorded("receivedAt").empty() ? recorded("deliveredAt") : recorded("receivedAt");
        return requireTime(settled.empty() ? recorded("createdAt") : settled, "the time in message.json");
    }

    void checkDigests() {
        constexpr std::size_t nameStart = 66;
        std::map<std::string, std::string> listed;
        for (const std::string& line : split(smallFile(digestsName), '\n')) {
            if (line.size() > nameStart) {
                listed[line.substr(nameStart)] = line.substr(0, nameStart - 2);
            }
        }
        for (const ZipEntry& entry : entries_) {
            if (entry.name != digestsName && listed[entry.name] != sha256Hex(entry.content)) {
                result_.faults.push_back(
                    fmt::format("{} was changed or added after the bundle was made", inQuotes(entry.name)));
            }
            listed.erase(entry.name);
        }
        for (const auto& entry : listed) {
            result_.faults.push_back(fmt::format("{} was removed after the bundle was made", inQuotes(entry.first)));
        }
    }

    Certificate checkSignature(const SignatureNames& names) {
        Certificate signer = readCertificates(smallFile(names.signer)).front();
        const cms::Signature signature = cms::Signature::read(file(names.signature), space_);
        const auto holds = [&](const cms::Signer& each) {
            return each.names(signer) && each.digest() >= DigestAlgorithm::Sha256 &&
                   each.verify(signer, file(names.content));
        };
        if (!std::ranges::any_of(signature.signers, holds)) {
            throw BadInput(
                fmt::format("{} is no signature of {} over {}", names.signature, signer.describe(), names.content));
        }
        checkChain(signer);
        return signer;
    }

    void checkChain(const Certificate& signer) {
        const Certificates roots = certificatesIn(rootsName);
        Certificates intermediates = certificatesIn(intermediatesName);
        intermediates.insert(intermediates.end(), roots.begin(), roots.end());
        const Certificates& trusted = anchors_.empty() ? roots : anchors_;
        TrustPath path = TrustStore::of(trusted).findPath(signer, intermediates, moment());
        if (path.fault && smpki::pkiOf(signer)) {
            // To OpenSSL, a path through a link certificate is too long.
            path = hierarchyUnder(trusted, intermediates).findPath(signer, {}, moment());
        }
        if (path.fault) {
            throw BadInput(fmt::format("the certificate {} cannot be relied on for {}: {}", signer.describe(),
                                       formatTime(moment()), *path.fault));
        }
        const Certificates& chain = path.certificates;
        if (anchors_.empty() && std::ranges::count(result_.takenOnTrust, chain.back()) == 0) {
            result_.takenOnTrust.push_back(chain.back());
        }
        Certificates below = certificatesIn(crlSignersName);
        below.insert(below.end(), chain.begin(), chain.end());
        const smpki::Hierarchy known = hierarchyUnder({chain.back()}, below);
        bool isChecked = chain.size() > 1;
        for (std::size_t index = 1; index < chain.size(); ++index) {
            isChecked = checkRevocation(chain[index - 1], chain[index], known) && isChecked;
        }
        addOnce(result_.proved, fmt::format("The certificate {} was valid at the recorded time, {}, and leads to {}.",
                                            signer.describe(), formatTime(moment()), chain.back().describe()));
        if (isChecked) {
            addOnce(result_.proved,
                    fmt::format("The CRLs of that time list neither {} nor a CA above it.", signer.describe()));
        } else {
            addOnce(
                result_.notProved,
                fmt::format("That {} was not revoked: the bundle lacks a CRL that was current for it or a CA above it.",
                            signer.describe()));
        }
    }

    /// False if there is no list that speaks for that time.
    bool checkRevocation(const Certificate& certificate, const Certificate& issuer,
                         const smpki::Hierarchy& known) const {
        bool isChecked = false;
        for (const ZipEntry& entry : entries_) {
            const auto list = entry.name.starts_with(crlFolder) ? readList(entry.name, issuer, known) : std::nullopt;
            if (!list) {
                continue;
            }
            if (const auto revocation = list->find(certificate);
                revocation && !revocation->isRelease() && revocation->at <= moment()) {
                throw BadInput(
                    fmt::format("the certificate {} {}", certificate.describe(), revokedStanding(*revocation).reason));
            }
            isChecked = isChecked || (!list->baseNumber() && list->nextUpdate() >= moment() &&
                                      list->thisUpdate() <= certificate.notAfter() &&
                                      list->covers(certificate.crlPoints(), certificate.isAuthority()));
        }
        return isChecked;
    }

    /// Nothing for another CA's.
    std::optional<RevocationList> readList(const std::string& name, const Certificate& issuer,
                                           const smpki::Hierarchy& known) const {
        try {
            return RevocationList(smallFile(name), crlSignersAmong(known, issuer, moment()));
        } catch (const BadInput&) {
            return std::nullopt;
        }
    }

    void checkFile() {
        if (!findEntry(entries_, ofFile.signature) || !findPayload(entries_)) {
            throw BadInput(
                "the bundle has no signed file, so it proves nothing; that is so before a message is sealed, in the "
                "emergency mode, and for one that was refused unopened");
        }
        const Certificate signer = checkSignature(ofFile);
        const OpenRules onlyUnpack{.policy = Policy::Compatible, .waiver = {.signature = true, .encryption = true}};
        const Opened opened = openContainer(parseLeniently(file(ofFile.content)), onlyUnpack, space_);
        checkPayload(opened.file ? std::optional(opened.file->content) : std::nullopt, signer);
    }

    void checkPayload(const std::optional<Bytes>& signedFile, const Certificate& signer) {
        const ZipEntry* payload = findPayload(entries_);
        const std::string sha256 = payload ? sha256Hex(payload->content) : "";
        const auto payloads =
            std::ranges::count_if(entries_, [](const ZipEntry& each) { return each.name.starts_with(payloadFolder); });
        if (!signedFile || sha256Hex(*signedFile) != sha256 || payloads > 1) {
            throw BadInput("the payload is not the file that was signed");
        }
        if (recorded("sha256") != sha256) {
            throw BadInput(fmt::format("{} is about another file", recordName));
        }
        result_.proved.push_back(
            fmt::format("The holder of {} signed the payload, of {} bytes and with the SHA-256 {}.", signer.describe(),
                        payload->content.size(), sha256));
        if (const auto header = readPayloadHeader(payload->content).header) {
            checkRecord(*header);
            result_.proved.push_back(fmt::format("The signed file says that it is the {} {} from {} to {}.",
                                                 inQuotes(header->type), inQuotes(header->reference),
                                                 inQuotes(header->sender), inQuotes(header->receiver)));
        }
    }

    /// A schedule names its parties by EIC, and a rejected file may have been rejected for naming others.
    void checkRecord(const PayloadHeader& header) const {
        const auto differs = [&](const char* key, const std::string& signedValue) {
            return MpId::parse(signedValue) && recorded(key) != signedValue;
        };
        if (recorded("state") != "rejected" && (differs("from", header.sender) || differs("to", header.receiver) ||
                                                !header.reference.starts_with(recorded("reference")))) {
            throw BadInput(
                fmt::format("{} names other parties, or another reference, than the signed file", recordName));
        }
    }

    void checkReceipt() {
        if (!findEntry(entries_, ofReceipt.signature)) {
            if (recorded("proof").starts_with("signed MDN")) {
                throw BadInput(fmt::format("{} speaks of a signed MDN, but the bundle has none", recordName));
            }
            result_.notProved.emplace_back(recorded("direction") == "in"
                                               ? "That the sender was told of the arrival: there is no signed receipt."
                                               : "That the file arrived: there is no receipt that the receiver has "
                                                 "signed. Only AS2 and AS4 have one.");
            return;
        }
        const Certificate signer = checkSignature(ofReceipt);
        if (std::ranges::any_of(certificatesIn(ofFile.signer),
                                [&](const Certificate& sender) { return sender.hasSameKeyAs(signer); })) {
            throw BadInput("the MDN is signed with the sender's own key, and so proves no delivery");
        }
        const as2::MdnReport mdn = as2::readMdn(mime::Entity::parse(file(ofReceipt.content)), space_);
        if (mdn.kind == as2::MdnReport::Kind::Negative) {
            result_.proved.push_back(fmt::format("The holder of {} refused the message {}, as {}.", signer.describe(),
                                                 inQuotes(mdn.originalMessageId), inQuotes(mdn.disposition)));
            result_.notProved.emplace_back("That the file was accepted: its MDN is negative.");
            return;
        }
        if (const auto fault = as2::findMicFault(mdn.mic, file(ofFile.content))) {
            throw BadInput("the MDN is not for what was signed: " + *fault);
        }
        result_.proved.push_back(
            fmt::format("The holder of {} confirmed, in a signed MDN, that exactly what was signed has arrived.",
                        signer.describe()));
    }

    void checkAs4() {
        const As4Proof proof(entries_, space_);
        const as4::UserMessage& message = proof.message();
        checkChain(proof.sender());
        if (recorded("from") != message.from || recorded("to") != message.to || recorded("transportId") != message.id) {
            throw BadInput(fmt::format("{} names other parties, or another ID, than {}", recordName, envelopeName));
        }
        result_.proved.push_back(
            fmt::format("{}, whom its certificate names, signed the message {} to {}, for the action {}.", message.from,
                        inQuotes(message.id), inQuotes(message.to), printable(message.collaboration.action)));
        // A file that was refused may have been refused because it does not unpack.
        if (findPayload(entries_) || !recorded("sha256").empty()) {
            checkPayload(proof.file(), proof.sender());
        }
        checkAs4Answer(proof);
    }

    void checkAs4Answer(const As4Proof& proof) {
        const Bytes* signal = findEntry(entries_, signalName);
        if (!signal) {
            if (!recorded("proof").empty()) {
                throw BadInput(fmt::format("{} speaks of a signed receipt, but the bundle has none", recordName));
            }
            result_.notProved.emplace_back(
                "That the message arrived: there is no answer that the receiver has signed.");
            return;
        }
        const As4Proof::Answer answer = proof.checkAnswer(*signal);
        checkChain(answer.signer);
        const std::string& receiver = proof.message().to;
        if (answer.errors.empty()) {
            result_.proved.push_back(
                fmt::format("{}, whom its certificate names, confirmed in a signed receipt that exactly what was "
                            "signed has arrived.",
                            receiver));
            return;
        }
        result_.proved.push_back(fmt::format("{} refused the message, with {}.", receiver, inQuotes(answer.errors)));
        result_.notProved.emplace_back(
            recorded("direction") == "in" && recorded("state") != "rejected"
                ? "That the message was accepted later, when it was reprocessed: the sender had only the error."
                : "That the message was accepted: its answer is an error.");
    }

    static void addOnce(std::vector<std::string>& statements, std::string statement) {
        if (std::ranges::count(statements, statement) == 0) {
            statements.push_back(std::move(statement));
        }
    }

    ZipEntries entries_;
    const Certificates& anchors_;
    const SpoolSpace& space_;
    Json record_;
    Verification result_;
};

}  // namespace

Verification verify(const Bytes& zip, const Certificates& anchors, const SpoolSpace& space) {
    if (!isZip(zip.head(4))) {
        throw BadInput("the file is no zip; give the bundle as `marktbote message evidence` wrote it");
    }
    return Verifier(readZip(zip, space), anchors, space).run();
}

}  // namespace marktbote::evidence
