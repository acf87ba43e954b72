// How messages and packs leave the archive. No object is ever changed: one is written in its place, and then it goes.
#include <fmt/core.h>

#include "crypto/digest.h"
#include "db/archive_moves.h"
#include "db/expiry.h"
#include "server/archive/pack_name.h"
#include "server/archive/run.h"

namespace marktbote::archive {
namespace {

void deletePack(const Run& run, const db::Pack& pack) {
    db::PackStore packs(run.runtime.database);
    // A backup may have caught it half written. If the pack that it replaces has gone since, it is the only copy.
    const auto former = pack.replaces ? packs.findStored(*pack.replaces) : std::nullopt;
    if (former && !run.archive.has(former->name)) {
        packs.noteFault(former->number, say("archive.missing", {{"object", former->name}}), true);
    } else {
        run.archive.remove(pack.name);
    }
    packs.forget(pack);
}

void rewritePack(const Run& run, const db::Pack& pack) {
    db::PackStore packs(run.runtime.database);
    if (db::discardPackIfEmpty(run.runtime.database, pack, run.runtime.clock.now())) {
        return;
    }
    std::map<std::string, db::ArchiveEntry> entries;
    std::vector<std::string> ids;
    for (const db::ArchiveEntry& entry : packs.entriesOf(pack)) {
        entries[entry.messageId] = entry;
        ids.push_back(entry.messageId);
    }
    std::vector<PackMember> members;
    const Bytes whole = run.archive.readUnchecked(pack.name);
    for (Message& message : db::ArchiveMoves(run.runtime.database, run.archive.space()).describe(ids)) {
        // By their own digests, so that damage to a message that goes does not keep the others from moving.
        Bytes file = checkedEntry(whole, pack.name, entries.at(message.id));
        members.push_back({std::move(message), std::move(file)});
    }
    if (!members.empty()) {
        const Run::Written written = run.writePack(members, pack.number);
        packs.moveEntries(pack, written.pack, written.entries, run.runtime.clock.now());
    }
}

void relinkPack(const Run& run, const db::Pack& missing) {
    db::PackStore packs(run.runtime.database);
    const PackName former = PackName::parse(missing.name).value();
    for (const std::string& object : packs.unknownAmong(run.archive.list(former.folder))) {
        const auto name = PackName::parse(object);
        if (!name || name->firstTime < former.firstTime || name->lastTime > former.lastTime) {
            continue;
        }
        const Bytes bytes = run.archive.readWhole(object);
        std::vector<db::ArchiveEntry> entries;
        for (const PackedMessage& packed : readPack(bytes, run.archive.space())) {
            entries.push_back({packed.id, packed.start, packed.file.size(), sha256Hex(packed.file)});
        }
        const db::Pack successor{
            .name = object, .size = bytes.size(), .messages = entries.size(), .newest = missing.newest};
        if (packs.adopt(missing, successor, entries, run.runtime.clock.now())) {
            run.runtime.log.info(fmt::format("the archive has {} in place of {}", object, missing.name));
        }
    }
}

}  // namespace

void discardUnfinishedPacks(const Run& run) {
    db::PackStore packs(run.runtime.database);
    for (const db::Pack& pack : packs.unfinishedWithLock()) {
        if (!run.archive.has(pack.name)) {
            packs.forgetLock(pack);
        }
    }
    packs.discardUnfinished(run.runtime.clock.now());
}

std::size_t expireMessages(Run& run) {
    if (!run.config.keep) {
        return 0;
    }
    const Deadline end = deadlineIn(run.timeOfAStep);
    const Time now = run.runtime.clock.now();
    const Time before = now - *run.config.keep;
    // A digest is what tells a repeat, so it stays for as long as any law asks for the file.
    const Time digestsBefore = std::min(before, now - parseDuration("10y").value());
    db::MessageExpiry expiry(run.runtime.database, run.runtime.audit);
    std::size_t expired = 0;
    for (bool hasWork = true; hasWork && run.mayGoOn(end);) {
        const auto ofPack = expiry.removeOnePack(before, now);
        const std::size_t withoutBytes = ofPack ? 0 : expiry.removeSomeWithoutBytes(before, now);
        expired += ofPack.value_or(0) + withoutBytes;
        const std::size_t digests = expiry.removeSomeDigests(digestsBefore);
        hasWork = ofPack || withoutBytes > 0 || digests > 0;
    }
    return expired;
}

void cleanPacks(Run& run) {
    const Deadline end = deadlineIn(run.timeOfAStep);
    db::PackStore packs(run.runtime.database);
    while (run.mayGoOn(end)) {
        const Time now = run.runtime.clock.now();
        const auto pack = packs.takeOneToClean(now, now + std::max<Duration>(run.config.interval, run.timeOfAStep));
        if (!pack) {
            return;
        }
        try {
            pack->state == db::PackState::Discarded ? deletePack(run, *pack) : rewritePack(run, *pack);
        } catch (const db::ArchiveDamage& damage) {
            packs.noteFault(pack->number, damage.phrase(), damage.isMissing());
        } catch (const db::ArchiveAway& failure) {
            // A legal hold on one object must not keep the others.
            packs.noteFault(pack->number,
                            say("archive.not-cleaned", {{"object", pack->name}, {"reason", failure.phrase()}}), false);
        }
    }
}

void relinkMissingPacks(Run& run) {
    const Deadline end = deadlineIn(run.timeOfAStep);
    db::PackStore packs(run.runtime.database);
    while (run.mayGoOn(end)) {
        const auto missing = packs.takeOneMissing();
        if (!missing) {
            return;
        }
        relinkPack(run, *missing);
    }
}

}  // namespace marktbote::archive
