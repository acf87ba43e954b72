#include "server/archive/verification.h"

#include <nlohmann/json.hpp>

#include "base/phrase_json.h"
#include "base/text.h"
#include "server/archive/pack_name.h"

namespace marktbote::archive {
namespace {

constexpr Duration timeOfAStretch = std::chrono::seconds(5);
constexpr unsigned objectsOfAStretch = 1000;
/// Before the name to go on after. The other kind of cursor is the number of a pack.
constexpr std::string_view listCursorMark = "after:";

ObjectFinding findingOf(const db::ArchiveDamage& damage, const std::string& object) {
    return {damage.isMissing() ? "missing" : "changed", object, damage.phrase()};
}

ObjectFinding notOpened(const std::string& object, const NoFittingKey& lack) {
    return {"not-opened", object, say("archive.not-opened", {{"object", object}, {"reason", lack.phrase()}})};
}

/// Throws where it is the whole store that fails, and not this one object.
ObjectFinding unreadablePack(Archive& archive, const std::string& object, const db::ArchiveAway& failure) {
    archive.requireMarker();
    return {"unreadable", object,
            say("archive.unreadable", {{"object", object}, {"reason", withoutRemedy(failure.phrase())}})};
}

ObjectFinding unknownObject(const std::string& object) {
    return {"unknown", toUtf8(object), say("archive.unknown-object", {{"object", inQuotes(toUtf8(object))}})};
}

Verification lookForUnknown(Archive& archive, db::PackStore& packs, const std::string& after) {
    const std::vector<std::string> objects = archive.list("", after, objectsOfAStretch);
    Verification verification;
    std::vector<std::string> namedAsPacks;
    for (const std::string& object : objects) {
        if (PackName::parse(object)) {
            namedAsPacks.push_back(object);
        } else {
            verification.warnings.push_back(unknownObject(object));
        }
    }
    std::ranges::transform(packs.unknownAmong(namedAsPacks), std::back_inserter(verification.warnings), unknownObject);
    if (objects.size() == objectsOfAStretch) {
        verification.next = std::string(listCursorMark) + percentEncode(objects.back());
    }
    return verification;
}

void verifyPackAlone(Archive& archive, const std::string& object, Verification& verification) {
    const Bytes bytes = archive.readWhole(object);
    const std::vector<PackedMessage> messages = readPack(bytes, archive.space());
    try {
        for (const PackedMessage& packed : messages) {
            MessageZip::read(archive.cipher().open(packed.file), archive.space()).check(packed.id);
        }
    } catch (const NoFittingKey& lack) {
        verification.warnings.push_back(notOpened(object, lack));
    }
    ++verification.packs;
    verification.messages += messages.size();
    verification.bytes += bytes.size();
}

Json describeObjectFindings(const std::vector<ObjectFinding>& findings, Wording wording) {
    Json described = Json::array();
    for (const ObjectFinding& finding : findings) {
        described.push_back(explanationToJson(finding.code, finding.detail, wording));
        described.back()["object"] = finding.object;
    }
    return described;
}

}  // namespace

Json describeVerification(const Verification& verification, Wording wording) {
    return {{"packs", verification.packs},
            {"messages", verification.messages},
            {"bytes", verification.bytes},
            {"problems", describeObjectFindings(verification.problems, wording)},
            {"warnings", describeObjectFindings(verification.warnings, wording)},
            {"next", verification.next ? Json(*verification.next) : Json()}};
}

void verifyPack(Archive& archive, db::PackStore& packs, const db::Pack& pack, Verification& verification) {
    try {
        const Bytes bytes = archive.readWhole(pack.name);
        const std::vector<db::ArchiveEntry> entries = packs.entriesOf(pack);
        for (const db::ArchiveEntry& entry : entries) {
            checkedEntry(bytes, pack.name, entry);
        }
        if (!entries.empty()) {
            // Its messages are usually encrypted alike, so one shows whether we still have the key.
            archive.cipher().open(bytes.slice(entries.front().start, entries.front().length));
        }
        ++verification.packs;
        verification.messages += entries.size();
        verification.bytes += bytes.size();
        if (!pack.fault.empty()) {
            packs.noteFault(pack.number, {}, false);
        }
    } catch (const db::ArchiveDamage& damage) {
        // Or else it has been written anew or deleted meanwhile.
        if (packs.findStored(pack.number)) {
            packs.noteFault(pack.number, damage.phrase(), damage.isMissing());
            verification.problems.push_back(findingOf(damage, pack.name));
        }
    } catch (const db::ArchiveAway& failure) {
        verification.problems.push_back(unreadablePack(archive, pack.name, failure));
        packs.noteFault(pack.number, verification.problems.back().detail, false);
    } catch (const NoFittingKey& lack) {
        packs.noteFault(pack.number, verification.problems.emplace_back(notOpened(pack.name, lack)).detail, false);
    }
}

Verification verifyAgainstLedger(Archive& archive, db::Database& database, const std::string& cursor) {
    db::PackStore packs(database);
    if (cursor.starts_with(listCursorMark)) {
        return lookForUnknown(archive, packs, percentDecode(cursor.substr(listCursorMark.size())));
    }
    const auto after = parseUnsigned(cursor.empty() ? "0" : cursor);
    if (!after || *after > INT64_MAX) {
        throw BadInput(say("archive.bad-cursor"));
    }
    const Deadline end = deadlineIn(timeOfAStretch);
    Verification verification{.next = std::string(listCursorMark)};
    const std::vector<db::Pack> stored = packs.storedAfter(static_cast<std::int64_t>(*after), objectsOfAStretch);
    for (const db::Pack& pack : stored) {
        verifyPack(archive, packs, pack, verification);
        verification.next = std::to_string(pack.number);
        if (hasPassed(end)) {
            break;
        }
    }
    return verification;
}

Verification verifyWithoutLedger(Archive& archive, const std::string& cursor) {
    if (cursor.empty()) {
        archive.requireMarker();
    }
    const Deadline end = deadlineIn(timeOfAStretch);
    Verification verification;
    for (const std::string& object : archive.list("", cursor, objectsOfAStretch)) {
        try {
            if (PackName::parse(object)) {
                verifyPackAlone(archive, object, verification);
            } else {
                verification.warnings.push_back(unknownObject(object));
            }
        } catch (const db::ArchiveDamage& damage) {
            verification.problems.push_back(findingOf(damage, object));
        } catch (const db::ArchiveAway& failure) {
            verification.problems.push_back(unreadablePack(archive, object, failure));
        } catch (const BadInput& damage) {
            verification.problems.push_back(
                {"changed", object,
                 say("archive.unreadable", {{"object", object}, {"reason", withoutRemedy(damage.phrase())}})});
        }
        verification.next = object;
        if (hasPassed(end)) {
            break;
        }
    }
    return verification;
}

}  // namespace marktbote::archive
