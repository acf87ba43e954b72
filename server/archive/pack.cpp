#include "server/archive/pack.h"

#include <fmt/core.h>

#include <set>

#include "base/csv.h"
#include "base/zip.h"
#include "crypto/digest.h"
#include "db/business_key_store.h"
#include "db/registry_history.h"
#include "server/archive/pack_name.h"

namespace marktbote::archive {

const std::string_view readerNote = R"(Marktbote archive, format 1

A pack is a zip file named YEAR/MONTH/DAY/FIRST-LAST-SHA256.zip: the times (UTC) at which its first and its last
message were made, and its own SHA-256. It holds

  index.csv         one line for each message
  keys.csv          their locations, transactions, document numbers and references
  certificates.pem  the signers' certificates
  authorities.pem   the CAs that were trusted, now or earlier
  messages/ID.zip   message.json, payload, wire.mime, signature.p7s, receipt-1.mime, and the signed part:
                    signed.mime, or else signed-head.mime followed by payload

A file that ends in .p7m is encrypted:
  openssl cms -decrypt -binary -inform DER -in FILE.p7m -inkey KEY.pem -out FILE
To check a signature as of the message's time, in seconds since 1970:
  test -f signed.mime || cat signed-head.mime payload > signed.mime
  openssl cms -verify -binary -inform DER -in signature.p7s -content signed.mime -out /dev/null \
    -certfile certificates.pem -CAfile authorities.pem -partial_chain -purpose any -attime SECONDS

Marktbote-Archiv, Format 1

Ein Paket ist eine Zip-Datei. Ihr Name nennt Tag und Zeitraum (UTC) ihrer Nachrichten und ihren SHA-256. index.csv
listet die Nachrichten auf, keys.csv ihre Lokationen, Vorgänge und Belegnummern. Jede Nachricht liegt in
messages/ID.zip, die Übertragungsdatei darin heißt payload. Die Befehle oben entschlüsseln eine Datei und prüfen eine
Signatur.
)";

namespace {

constexpr std::string_view messagesFolder = "messages/";

Bytes writeIndex(const std::vector<PackMember>& members) {
    std::vector<CsvRow> rows{{"id", "createdAt", "direction", "state", "from", "to", "channel", "type", "reference",
                              "filename", "sha256", "size"}};
    for (const auto& [message, file] : members) {
        rows.push_back({message.id, formatTime(message.createdAt), std::string(nameOf(message.direction)),
                        std::string(nameOf(message.state)), message.from, message.to,
                        std::string(nameOf(message.channel)), message.type, message.reference, message.filename,
                        message.sha256, message.size ? std::to_string(*message.size) : ""});
    }
    return Bytes(writeCsv(rows, rows.front().size() - 1));
}

Bytes writeKeys(const std::vector<PackMember>& members, db::Database& database, const SpoolSpace& space) {
    constexpr unsigned keysOfAPage = 20'000;
    std::map<std::int64_t, std::string> ids;
    std::vector<std::int64_t> positions;
    for (const PackMember& member : members) {
        ids[member.message.position] = member.message.id;
        positions.push_back(member.message.position);
    }
    Spool table(space);
    table.write(writeCsv({{"id", "kind", "value"}}));
    const std::size_t markLength = writeCsv({}).size();
    for (db::KeyCursor after;;) {
        const std::vector<db::StoredKey> keys = db::listKeys(database, positions, after, std::nullopt, keysOfAPage);
        std::vector<CsvRow> rows;
        for (const db::StoredKey& key : keys) {
            for (const BusinessKeyKind kind : key.kinds) {
                rows.push_back({ids.at(key.place.position), std::string(nameOf(kind)), key.value});
            }
        }
        table.write(writeCsv(rows).substr(markLength));
        if (keys.size() < keysOfAPage) {
            return table.finish();
        }
        after = keys.back().place;
    }
}

Bytes writeSigners(const std::vector<PackMember>& members, db::Database& database) {
    std::set<std::string> signers;
    std::set<std::string> identities;
    for (const PackMember& member : members) {
        signers.insert(member.message.signer);
        identities.insert(member.message.identity());
    }
    return Bytes(
        db::RegistryHistory(database).pemOf({signers.begin(), signers.end()}, {identities.begin(), identities.end()}));
}

Bytes writeAuthorities(db::Database& database) {
    std::string pem;
    for (const Certificate& authority : db::RegistryHistory(database).authorities()) {
        pem += authority.pem();
    }
    return Bytes(pem);
}

ZipEntry entryOfSealed(const std::string& name, const Bytes& file) {
    return {Cipher::isEncrypted(file) ? name + ".p7m" : name, file};
}

}  // namespace

BuiltPack buildPack(const std::vector<PackMember>& members, db::Database& database, const Cipher& cipher, Time now,
                    const SpoolSpace& space) {
    ZipEntries entries;
    for (const auto& [message, file] : members) {
        entries.push_back(entryOfSealed(fmt::format("{}{}.zip", messagesFolder, message.id), file));
    }
    // With an ID of its own, a pack never gets the name of another, which may be about to be deleted.
    entries.push_back(
        {"README.txt", Bytes(fmt::format("{}\nPack {}, {}\n", readerNote, newUuid(now), formatTime(now)))});
    entries.push_back(entryOfSealed("index.csv", cipher.seal(writeIndex(members))));
    entries.push_back(entryOfSealed("keys.csv", cipher.seal(writeKeys(members, database, space))));
    entries.push_back(entryOfSealed("certificates.pem", cipher.seal(writeSigners(members, database))));
    entries.push_back(entryOfSealed("authorities.pem", cipher.seal(writeAuthorities(database))));
    const WrittenZip zip = writeZip(entries, now, members.size(), space);

    const PackName name = PackName::of(members.front().message.id, members.back().message.id, sha256Hex(zip.bytes));
    BuiltPack pack{.name = name.text(), .bytes = zip.bytes};
    for (const auto& [message, file] : members) {
        const db::ArchiveEntry entry{message.id, zip.starts.at(pack.entries.size()), file.size(), sha256Hex(file)};
        // The ledger will rely on this range, so it is not taken on trust.
        if (sha256Hex(zip.bytes.slice(entry.start, entry.length)) != entry.sha256) {
            throw Error(say("archive.entry-changed", {{"id", message.id}, {"object", pack.name}}));
        }
        pack.entries.push_back(entry);
    }
    return pack;
}

std::vector<PackedMessage> readPack(const Bytes& pack, const SpoolSpace& space) {
    std::vector<PackedMessage> messages;
    for (const ZipEntry& entry : readZip(pack, space)) {
        if (entry.name.starts_with(messagesFolder)) {
            const std::string file = entry.name.substr(messagesFolder.size());
            messages.push_back({file.substr(0, file.find('.')), entry.content, entry.start});
        }
    }
    return messages;
}

}  // namespace marktbote::archive
