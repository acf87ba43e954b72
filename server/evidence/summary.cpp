#include "server/evidence/summary.h"

#include <fmt/core.h>

#include "base/text.h"
#include "connectors/as4/signal.h"
#include "crypto/container/shape.h"
#include "crypto/digest.h"
#include "crypto/pki/import.h"

namespace marktbote::evidence {
namespace {

std::string fact(std::string_view name, std::string_view value) {
    return value.empty() ? "" : fmt::format("  {:<14}{}\n", name, printable(value));
}

std::string describeMessage(const Message& message) {
    const bool isInbound = message.direction == Direction::In;
    std::string text = fact("Message", message.id);
    text += fact("From", message.from);
    text += fact("To", message.to);
    text += fact("Channel", nameOf(message.channel));
    text += fact("Service", message.service ? nameOf(*message.service) : "");
    text += fact("File", message.filename);
    text += fact("SHA-256", message.sha256);
    text += fact("State", nameOf(message.state));
    text += fact(isInbound ? "Received" : "Delivered",
                 isInbound || message.deliveredAt ? formatTime(momentOf(message)) : "");
    text += fact("Proof", message.proof.text());
    text += fact("Problem", message.problem ? message.problem->text() : "");
    if (const auto& answer = message.acknowledgement) {
        text += fact("Answer", fmt::format("{} {} {}", nameOf(answer->status), answer->kind, answer->detail.text()));
    }
    return text;
}

std::string describeFiles(const ZipEntries& entries) {
    const std::vector<std::pair<std::string_view, std::string_view>> meanings{
        {payloadFolder, "the file itself"},
        {ofFile.content, "what the sender signed: a MIME part with the file in it"},
        {ofFile.signature, "the sender's signature over that"},
        {envelopeName, "the SOAP envelope, with the sender's signature over its header and the attachment"},
        {attachmentName, "the attachment as it was signed: gzipped, and not yet encrypted"},
        {signalName, "what the receiver signed: its receipt, with the digests from envelope.xml, or its error"},
        {wireName, "headers and body, as they went over the wire"},
        {receiptName, "the receiving side's answer on the wire"},
        {ofReceipt.content, "what the receiver signed: its MDN, with the digest (MIC) of signed.mime"},
        {ofReceipt.signature, "the receiver's signature over that"},
        {"certificates/", "the signers', both parties' of that day, and their CAs'"},
        {crlFolder, "those CAs' lists of revoked certificates, of that day"}};
    std::string text = fmt::format("  {:<23}{}\n", recordName, "the gateway's record, with its events");
    for (const auto& meaning : meanings) {
        if (std::ranges::any_of(entries,
                                [&](const ZipEntry& entry) { return entry.name.starts_with(meaning.first); })) {
            text += fmt::format("  {:<23}{}\n", meaning.first, meaning.second);
        }
    }
    return text;
}

/// No name that a partner chose goes into a command.
std::string step(std::string_view purpose, std::string_view command) {
    return fmt::format("\n{}\n\n  $ {}\n", purpose, command);
}

std::string stepsForSigner(const SignatureNames& names, const ZipEntries& entries, Time at) {
    const std::string intermediates =
        findEntry(entries, intermediatesName) ? fmt::format(" -untrusted {}", intermediatesName) : "";
    return step("Its certificate was valid at the time, and leads to one of the roots:",
                fmt::format("openssl verify -attime {} -partial_chain -no-CApath -no-CAstore -CAfile {}{} {}",
                            std::chrono::system_clock::to_time_t(at), rootsName, intermediates, names.signer)) +
           step("Whose it is:",
                fmt::format("openssl x509 -in {} -noout -subject -issuer -serial -fingerprint -sha256", names.signer));
}

std::string stepsForSignature(const SignatureNames& names, std::string_view whose, const ZipEntries& entries, Time at) {
    if (!findEntry(entries, names.signer)) {
        return "";
    }
    if (!findEntry(entries, names.signature)) {
        return fmt::format(
                   "\nThe {}'s signature is XML, which openssl does not read; `marktbote evidence verify` checks it.\n",
                   whose) +
               stepsForSigner(names, entries, at);
    }
    return step(fmt::format("The {}'s signature fits:", whose),
                fmt::format("openssl cms -verify -binary -inform DER -in {} -content {} -nointern "
                            "-certfile {} -noverify -out /dev/null",
                            names.signature, names.content, names.signer)) +
           stepsForSigner(names, entries, at);
}

bool hasAs4Receipt(const ZipEntries& entries, const SpoolSpace& space) {
    const Bytes* signal = findEntry(entries, signalName);
    try {
        return signal && as4::Signal::read(as4::readEnvelope(*signal, space)).confirmed;
    } catch (const BadInput&) {
        return false;
    } catch (const Refusal&) {
        return false;
    }
}

std::string stepsForAttachment(const ZipEntries& entries, const SpoolSpace& space) {
    if (!findEntry(entries, attachmentName) || !findPayload(entries)) {
        return "";
    }
    return step("The attachment, unpacked, is the file:",
                fmt::format("gzip -dc {} | gzip -dcf | cmp - {}*", attachmentName, payloadFolder)) +
           step("Its digest is in what was signed:",
                fmt::format(R"sh(grep -lF -- "$(openssl dgst -sha256 -binary {} | openssl base64 -A)" {} {})sh",
                            attachmentName, envelopeName, hasAs4Receipt(entries, space) ? signalName : ""));
}

std::string stepForPayload(const ZipEntries& entries) {
    const ZipEntry* payload = findPayload(entries);
    const Bytes* part = findEntry(entries, ofFile.content);
    if (!payload || !part) {
        return "";
    }
    const std::uint64_t size = payload->content.size();
    if (size <= part->size() && sha256Hex(part->slice(part->size() - size)) == sha256Hex(payload->content)) {
        return step("What was signed ends in the file:",
                    fmt::format("tail -c {} {} | cmp - {}*", size, ofFile.content, payloadFolder));
    }
    if (cmsKindOf(parseLeniently(*part)) == cms::ContentKind::Compressed) {
        return fmt::format(
            "\nThe file is inside {} as CMS CompressedData (RFC 3274). `openssl cms -uncompress` takes it out where\n"
            "OpenSSL was built with zlib, which Debian's was not.\n",
            ofFile.content);
    }
    constexpr std::string_view unpacking =
        R"(import email, gzip, sys; parts = list(email.message_from_bytes(sys.stdin.buffer.read()).walk()); )"
        R"(file = max(parts[::-1], key=lambda part: bool(part.get_filename())).get_payload(decode=True); )"
        R"(sys.stdout.buffer.write(gzip.decompress(file) if file.startswith(bytes([31, 139])) else file))";
    return step("The attachment of what was signed, unpacked, is the file:",
                fmt::format("python3 -c '{}' < {} | cmp - {}*", unpacking, ofFile.content, payloadFolder));
}

std::string describeChecks(const ZipEntries& entries, Time at, const SpoolSpace& space) {
    std::string text = step("No file was damaged:", fmt::format("sha256sum --check {}", digestsName));
    text += stepsForSignature(ofFile, "sender", entries, at);
    text += stepForPayload(entries) + stepsForAttachment(entries, space);
    text += stepsForSignature(ofReceipt, "receiver", entries, at);
    const Bytes* mdn = findEntry(entries, ofReceipt.content);
    if (mdn && toLower(mdn->text()).find("processed/error") == std::string::npos &&
        findEntry(entries, ofFile.content)) {
        text += step("The MDN has the digest of what was signed (take -sha512 if that is what it names):",
                     fmt::format(R"sh(grep -aF -- "$(openssl dgst -sha256 -binary {} | openssl base64 -A)" {})sh",
                                 ofFile.content, ofReceipt.content));
    }
    if (mdn) {
        text += step("What the MDN says; only \"processed\" with no error is a yes:",
                     fmt::format("grep -ai '^Disposition:' {}", ofReceipt.content));
    }
    for (const ZipEntry& entry : entries) {
        if (entry.name.starts_with(crlFolder)) {
            text += step("This list of revoked certificates must not have the serial number of a signer from its CA:",
                         fmt::format("openssl crl -inform DER -in {} -noout -text", entry.name));
        }
    }
    return text;
}

std::string describeRoots(const ZipEntries& entries) {
    const Bytes* roots = findEntry(entries, rootsName);
    std::string text;
    for (const Certificate& root : roots ? readCertificates(roots->text()) : Certificates{}) {
        text += fmt::format("  {}\n    SHA-256 {}\n", printable(root.subject()), root.sha256());
    }
    return text.empty() ? ""
                        : "\nThe roots come from this bundle. Compare them with what their CAs publish:\n\n" + text;
}

}  // namespace

std::string writeSummary(const Message& message, const std::vector<Event>& events, const ZipEntries& entries,
                         const std::string& hostname, Time now, const SpoolSpace& space) {
    std::string text = fmt::format("EVIDENCE\n\nMade by Marktbote on {} at {}. All times are UTC.\n\n{}", hostname,
                                   formatTime(now), describeMessage(message));
    text += "\nEVENTS\n\n";
    for (const Event& event : events) {
        text += fmt::format("  {}  {}: {}\n", formatTime(event.at), event.kind, printable(event.detail.text()));
    }
    text += "\nFILES\n\n" + describeFiles(entries);
    text +=
        "\nCHECKING IT\n\nUnpack the zip, and run these in its folder. `marktbote evidence verify` does the same, and "
        "more.\n";
    text += describeChecks(entries, momentOf(message), space) + describeRoots(entries);
    text +=
        "\nThe times and the events are the gateway's own word. A signed receipt proves that the file arrived, not "
        "that\n"
        "the receiver's system accepted it. The receipts of e-mail, SFTP and REST are not signed.\n";
    return text;
}

}  // namespace marktbote::evidence
