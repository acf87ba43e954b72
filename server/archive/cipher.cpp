#include "server/archive/cipher.h"

#include "base/files.h"
#include "crypto/cms/encrypt.h"
#include "crypto/cms/envelope.h"
#include "crypto/pki/import.h"

namespace marktbote::archive {

Cipher::Cipher(const ArchiveConfig& config, const SpoolSpace& space) : space_(space) {
    for (const std::filesystem::path& file : config.encryptTo) {
        recipients_.push_back(cms::readRecipient(file));
    }
    for (const std::filesystem::path& file : config.decryptionKeys) {
        try {
            keys_.push_back(readPrivateKey(readSmallFile(file), config.keyPassword));
        } catch (const BadInput& failure) {
            throw BadInput(say("backup.in-file", {{"file", file.string()}, {"problem", failure.phrase()}}));
        }
    }
    if (recipients_.size() > cms::mostRecipients) {
        throw BadInput(say("archive.too-many-recipients", {{"limit", cms::mostRecipients}}));
    }
    // Nothing may leave the ledger in a form that we could not serve.
    open(seal(Bytes("trial")));
}

bool Cipher::isEncrypted(const Bytes& file) {
    // A DER sequence begins with the byte of this digit, and no plain file of a pack does.
    return file.head(1) == "0";
}

Bytes Cipher::seal(const Bytes& file) const {
    return recipients_.empty() ? file : cms::encryptToAll(file, recipients_, space_);
}

Bytes Cipher::open(const Bytes& file) const {
    if (!isEncrypted(file)) {
        return file;
    }
    const cms::Envelope envelope(file, space_);
    for (const PrivateKey& key : keys_) {
        if (envelope.isFor(key)) {
            return envelope.decryptWith(key, space_);
        }
    }
    Phrases recipients;
    std::ranges::transform(envelope.recipients(), std::back_inserter(recipients), &cms::Recipient::describe);
    throw NoFittingKey(say("archive.no-key", {{"recipients", sayAll(recipients)}}));
}

}  // namespace marktbote::archive
