#include "server/cli/gateway/backup_file.h"

#include "base/files.h"
#include "crypto/cms/encrypt.h"
#include "crypto/cms/envelope.h"
#include "crypto/digest.h"
#include "crypto/pki/import.h"
#include "server/cli/trust/key_files.h"

namespace marktbote::cli {
namespace {

/// Reading a zip checks the sum of each file in it.
void checkZipOfBackup(const Bytes& zip, const SpoolSpace& space) {
    if (!findEntry(readZip(zip, space), backupDumpName)) {
        throw BadInput(say("backup.no-backup"));
    }
}

Phrase sayRecipients(const cms::Envelope& envelope) {
    Phrases recipients;
    std::ranges::transform(envelope.recipients(), std::back_inserter(recipients), &cms::Recipient::describe);
    return sayAll(recipients);
}

PrivateKey readKeyOfBackup(const Invocation& invocation) {
    const std::string file = invocation.text("--key");
    const std::string password = readPassword(invocation);
    try {
        return readPrivateKey(readSmallFile(file), password);
    } catch (const BadInput& failure) {
        const Phrase problem = say("backup.in-file", {{"file", file}, {"problem", failure.phrase()}});
        const bool mayLackPassword = password.empty() && holdsPrivateKey(readSmallFile(file));
        throw BadInput(mayLackPassword ? withRemedy(problem, say("backup.give-password")) : problem);
    }
}

template <typename Read>
auto orDamagedBackup(const Read& read) {
    try {
        return read();
    } catch (const BadInput& failure) {
        throw BadInput(say("backup.damaged", {{"reason", withoutRemedy(failure.phrase())}}));
    }
}

Bytes decryptBackup(const Bytes& file, const Invocation& invocation, const SpoolSpace& space) {
    // The key comes first, so that a mistake in it shows before a large file is read.
    const auto key = invocation.has("--key") ? std::optional(readKeyOfBackup(invocation)) : std::nullopt;
    const cms::Envelope envelope = orDamagedBackup([&] { return cms::Envelope(file, space); });
    if (!key) {
        throw BadInput(say("backup.encrypted", {{"recipients", sayRecipients(envelope)}}));
    }
    if (!envelope.isFor(*key)) {
        throw BadInput(say("backup.wrong-key", {{"recipients", sayRecipients(envelope)}}));
    }
    try {
        return envelope.decryptWith(*key, space);
    } catch (const BadInput&) {
        throw BadInput(say("backup.damaged", {{"reason", say("backup.tag-differs")}}));
    }
}

}  // namespace

SpoolSpace backupSpaceIn(const std::filesystem::path& folder) {
    return SpoolSpace{.directory = folder}.withoutLimit();
}

Certificates readBackupRecipients(const Invocation& invocation) {
    Certificates recipients;
    for (const std::string& file : invocation.all("--encrypt-to")) {
        if (Certificate certificate = cms::readRecipient(file); std::ranges::count(recipients, certificate) == 0) {
            recipients.push_back(std::move(certificate));
        }
    }
    if (recipients.size() > cms::mostRecipients) {
        throw BadInput(say("backup.too-many-recipients", {{"limit", cms::mostRecipients}}));
    }
    return recipients;
}

std::filesystem::path writeBackup(const std::filesystem::path& target, const ZipEntries& entries,
                                  const Certificates& recipients) {
    // What AES-GCM takes under one key (NIST SP 800-38D, 5.2.1.1).
    constexpr std::uint64_t largestToEncrypt = (std::uint64_t{1} << 36U) - 32;
    const SpoolSpace space = backupSpaceIn(target.parent_path());
    Bytes content = writeZip(entries, SystemClock().now());
    if (!recipients.empty()) {
        if (content.size() > largestToEncrypt) {
            throw Conflict(say("backup.too-large-to-encrypt", {{"limit", saySize(largestToEncrypt)}}));
        }
        content = cms::encryptToAll(content, recipients, space);
    }
    std::filesystem::path written = publishFile(target.parent_path(), target.filename(), content, {.mode = 0600});
    try {
        if (recipients.empty()) {
            checkZipOfBackup(openFile(written, space), space);
        } else if (sha256Hex(openFile(written, space)) != sha256Hex(content)) {
            throw BadInput(say("backup.differs-on-disk"));
        }
    } catch (const Error& failure) {
        remove(written);
        throw Error(say("backup.not-readable-again", {{"reason", failure.phrase()}}));
    }
    return written;
}

ZipEntries readBackup(const Invocation& invocation, const SpoolSpace& space) {
    const Bytes file = openFile(invocation.text("FILE"), space);
    const auto kind = cms::kindOf(file);
    if (kind == cms::ContentKind::AuthEnveloped || kind == cms::ContentKind::Enveloped) {
        return readZip(decryptBackup(file, invocation, space), space);
    }
    if (invocation.has("--key")) {
        throw BadInput(isZip(file.head(4)) ? say("backup.not-encrypted") : say("backup.no-backup"));
    }
    return readZip(file, space);
}

}  // namespace marktbote::cli
