#include "db/inbound_store.h"

#include <fmt/core.h>

#include <thread>

#include "base/text.h"
#include "crypto/digest.h"
#include "db/answers.h"
#include "db/archive_entries.h"
#include "db/handover_queue.h"
#include "db/message_rows.h"
#include "db/message_write.h"
#include "db/stored_phrases.h"
#include "db/stranger_quota.h"
#include "market/term_phrases.h"

namespace marktbote::db {
namespace {

/// The partner's accepted messages that this one has something in common with. Only those to the same identity count,
/// since a warning names them, and its reader may be limited to that identity.
struct Precedents {
    /// The one that has its fingerprint. If there is none, the fingerprint is now this message's.
    std::optional<std::string> sameFile;
    std::optional<std::string> sameId;
    std::optional<std::string> sameName;
};

/// These two queries, and the statements that contain them, take the parameters of precedentsToSeek. The state is
/// tested in a way that no index serves, or a plan made on an empty ledger might go through all that is uncollected.
constexpr std::string_view withSameId =
    "SELECT id FROM messages WHERE transport_id = $4 AND partner = $3 AND receiver = $6 "
    "AND direction = 'in' AND state <> 'rejected'";
constexpr std::string_view withSameName =
    "SELECT id FROM messages WHERE filename = $5 AND partner = $3 AND receiver = $6 "
    "AND direction = 'in' AND state <> 'rejected'";

Parameters precedentsToSeek(const Inbound& inbound) {
    const Message& message = inbound.message;
    const bool hasId = !message.transportId.empty() && inbound.hasUniqueTransportId;
    return {inbound.fingerprint,
            message.id,
            message.from,
            hasId ? std::optional(message.transportId) : std::nullopt,
            message.service ? std::nullopt : std::optional(message.filename),
            message.to};
}

/// A second gateway that gets the same message at the same moment waits here for the first one's commit.
Precedents claimFingerprint(Session& transaction, const Inbound& inbound) {
    transaction.query(
        "INSERT INTO digests (direction, fingerprint, message_id) VALUES ('in', $1, $2) ON CONFLICT DO NOTHING",
        {inbound.fingerprint, inbound.message.id});
    // A statement of its own, in order to see what the first one has waited for.
    static const std::string selection = fmt::format(R"(
        SELECT (SELECT nullif(message_id, $2) FROM digests WHERE direction = 'in' AND fingerprint = $1) AS same_file,
               ({} LIMIT 1) AS same_id, ({} LIMIT 1) AS same_name)",
                                                     withSameId, withSameName);
    const Row row = transaction.query(selection, precedentsToSeek(inbound)).front();
    return {row.optionalText("same_file"), row.optionalText("same_id"), row.optionalText("same_name")};
}

/// Claims the fingerprint and yields the message's ID, unless it has a precedent. All gateways claim in the same order,
/// so that no two wait for each other.
Statement claimIfNovel(const Inbound& inbound) {
    static const std::string claim = fmt::format(R"(
        INSERT INTO digests (direction, fingerprint, message_id)
        SELECT 'in', $1, $2::uuid FROM given WHERE NOT EXISTS ({} OFFSET 0) AND NOT EXISTS ({} OFFSET 0) ORDER BY $1
        ON CONFLICT DO NOTHING RETURNING message_id)",
                                                 withSameId, withSameName);
    return {claim, precedentsToSeek(inbound)};
}

void warnOfReuse(const Precedents& precedents, Message& message) {
    if (const auto& id = precedents.sameId) {
        message.warnings.push_back({"reused-id", say("ledger.reused-id", {{"message", *id}})});
    }
    if (const auto& id = precedents.sameName) {
        message.warnings.push_back({"reused-name", say("ledger.reused-name", {{"message", *id}})});
    }
}

Contents openedContentsOf(const Inbound& inbound) {
    Contents contents;
    if (inbound.payload) {
        contents.push_back({ContentKind::Payload, *inbound.payload});
    }
    if (inbound.signedContent) {
        addSignedContent(contents, *inbound.signedContent, inbound.message.size.value_or(0));
    }
    return contents;
}

Contents contentsOf(const Inbound& inbound) {
    Contents contents = openedContentsOf(inbound);
    contents.push_back({ContentKind::Wire, inbound.wire});
    return contents;
}

Receipt receiptOf(const Inbound& inbound) {
    Receipt receipt{.bytes = inbound.receipt, .transportId = inbound.message.transportId};
    if (inbound.message.state != State::Rejected && inbound.signedContent) {
        receipt.signedSha256 = inbound.receiptCoversSignature ? sha256Hex(inbound.signedContent->signature)
                                                              : sha256Hex(inbound.signedContent->part);
        receipt.bodySha256 = inbound.bodySha256;
    }
    return receipt;
}

Phrase describeArrival(const Inbound& inbound) {
    const std::string& id = inbound.message.transportId;
    const Phrase channel = sayTerm(inbound.message.channel);
    if (id.empty()) {
        return say("ledger.arrived", {{"channel", channel}, {"address", inbound.origin}});
    }
    return say("ledger.arrived-as", {{"channel", channel}, {"address", inbound.origin}, {"id", inQuotes(id)}});
}

MessageWrite writeOfArrival(const Inbound& inbound, const std::optional<Statement>& gate = std::nullopt) {
    const Message& message = inbound.message;
    MessageWrite write = MessageWrite::inserting(message, gate);
    write.addContents(contentsOf(inbound));
    if (!inbound.receipt.empty()) {
        write.addReceipt(receiptOf(inbound));
    }
    const Phrase problem = message.problem ? sayProblem(*message.problem) : Phrase();
    write.addEvent(
        {message.createdAt, std::string(nameOf(message.state)), sayAll({describeArrival(inbound), problem})});
    if (!message.problem) {
        scheduleHandover(write, message, message.createdAt);
    }
    return write;
}

MessageWrite writeIfNovel(const Inbound& inbound) {
    const Message& message = inbound.message;
    MessageWrite write = writeOfArrival(inbound, claimIfNovel(inbound));
    write.addMark("file " + inbound.fingerprint);
    write.addMark(fmt::format("name {} {}", message.from, message.filename));
    if (!message.transportId.empty()) {
        write.addMark(fmt::format("ID {} {}", message.from, message.transportId));
    }
    return write;
}

/// False if nothing was noted: the first message is gone, or has so many events that somebody must be replaying it.
bool noteRepeat(Session& session, const std::string& firstId, const Inbound& repeat, std::uint64_t strangerQuota) {
    constexpr std::int64_t freeEvents = 20;
    constexpr std::int64_t maxEvents = 1000;
    const std::int64_t events = session.query("SELECT count(*) AS events FROM events WHERE message_id = $1", {firstId})
                                    .front()
                                    .number("events");
    // Without a login, anybody who has seen the message can repeat it.
    const bool isCharged = events >= freeEvents && !repeat.hasLogin;
    if (events >= maxEvents || (isCharged && !StrangerQuota(session, strangerQuota, repeat).admitsRepeat())) {
        return false;
    }
    constexpr const char* insertion = R"(
        INSERT INTO events (message_id, at, kind, detail, detail_form) SELECT id, $2, 'repeat', $3, $4 FROM messages
        WHERE id = $1 RETURNING 1)";
    const PhraseColumns detail = columnsOf(say("ledger.repeat", {{"origin", describeArrival(repeat)}}));
    return !session.query(insertion, {firstId, repeat.message.createdAt, detail.english, detail.form}).empty();
}

/// The file, the signed part and the signature are stored apart, so the proof stays whole.
void cutWireShort(Inbound& inbound) {
    const std::uint64_t kept = sizeVouchedFor(inbound.vouchedFor.value());
    if (inbound.wire.size() > kept) {
        const Phrase detail = say("inbound.wire-cut-short", {{"size", saySize(inbound.wire.size())}});
        inbound.message.warnings.push_back({"unsigned-part", detail});
        inbound.wire = inbound.wire.slice(0, kept);
    }
}

std::string answerRepeat(Session& transaction, const std::string& firstId, const Inbound& repeat,
                         std::uint64_t strangerQuota) {
    const Receipt fresh = receiptOf(repeat);
    const bool noted = noteRepeat(transaction, firstId, repeat, strangerQuota);
    const Rows stored = transaction.query(
        "SELECT receipt FROM receipts WHERE message_id = $1 AND transport_id = $2 AND signed_sha256 = $3 ORDER BY "
        "position LIMIT 1",
        {firstId, fresh.transportId, fresh.signedSha256});
    if (!stored.empty()) {
        return stored.front().text("receipt");
    }
    if (noted && !repeat.receipt.empty()) {
        MessageWrite write = MessageWrite::addingTo(firstId);
        write.addReceipt(fresh);
        write.runIn(transaction);
    }
    return repeat.receipt;
}

}  // namespace

/// Arrivals wait for each other only while the others keep every core busy with one to spare, so the wait costs no
/// throughput.
InboundStore::InboundStore(Database& database, std::uint64_t strangerQuota, AlertAbout alertOfAnswer)
    : database_(database),
      strangerQuota_(strangerQuota),
      alertOfAnswer_(std::move(alertOfAnswer)),
      arrivals_(database, {.leastAwaited = std::thread::hardware_concurrency() + 1}) {}

Acceptance InboundStore::accept(Inbound inbound, SharedCommit::Announcement announcement) {
    constexpr Duration patience = std::chrono::milliseconds(10);
    // Most files are small and new, and then a single statement does it all.
    const bool fitsOneStatement = inbound.answers.empty() && surplusOf(inbound) == 0 && areSmall(contentsOf(inbound));
    if (fitsOneStatement && arrivals_.commit(writeIfNovel(inbound), patience, std::move(announcement))) {
        return {inbound.message.id, false, std::move(inbound.receipt)};
    }
    return database_.transact([&](Session& transaction) {
        const Precedents precedents = claimFingerprint(transaction, inbound);
        if (const auto& firstId = precedents.sameFile) {
            return Acceptance{*firstId, true, answerRepeat(transaction, *firstId, inbound, strangerQuota_)};
        }
        warnOfReuse(precedents, inbound.message);
        if (!StrangerQuota(transaction, strangerQuota_, inbound).admitsSurplus()) {
            cutWireShort(inbound);
        }
        writeOfArrival(inbound).runIn(transaction);
        return Acceptance{
            inbound.message.id, false, inbound.receipt,
            matchAnswers(transaction, inbound.message, inbound.answers, alertOfAnswer_, inbound.message.createdAt)};
    });
}

bool InboundStore::reject(const Inbound& inbound, Provenance provenance) {
    return database_.transact([&](Session& transaction) {
        if (!StrangerQuota(transaction, strangerQuota_, inbound).admitsRefused(provenance)) {
            return false;
        }
        writeOfArrival(inbound).runIn(transaction);
        transaction.query("UPDATE messages SET claim = $2 WHERE id = $1",
                          {inbound.message.id, storedTextOf(inbound.claim)});
        return true;
    });
}

ReportedMail InboundStore::reportedMail(const std::string& id) {
    constexpr const char* selection = R"(
        SELECT sent_to, (SELECT count(*) FROM events WHERE message_id = $1 AND kind IN ('mail-report', 'bounced')) AS reports
        FROM messages WHERE id = $1)";
    const Rows rows = database_.query(selection, {id});
    return rows.empty() ? ReportedMail{} : ReportedMail{rows.front().text("sent_to"), rows.front().number("reports")};
}

bool InboundStore::isWaiting(const Message& message) {
    return !database_
                .query("SELECT FROM messages WHERE transport_id = $2 AND partner = $1 AND problem_code = $3",
                       {message.from, message.transportId, ProblemCode::NotJudged})
                .empty();
}

Claim InboundStore::claimOf(const Message& message) {
    const Rows rows = database_.query("SELECT claim FROM messages WHERE id = $1 AND claim IS NOT NULL", {message.id});
    return rows.empty() ? Claim{{message.from}, {message.to}} : readStoredClaim(rows.front().text("claim"));
}

std::optional<std::string> InboundStore::answerExactRepeat(const Inbound& inbound) {
    const Rows stored = database_.query(
        "SELECT id, receipt FROM messages JOIN receipts ON message_id = id WHERE messages.transport_id = $2 "
        "AND partner = $1 AND receipts.transport_id = $2 AND body_sha256 = $3 ORDER BY receipts.position LIMIT 1",
        {inbound.message.from, inbound.message.transportId, inbound.bodySha256});
    if (stored.empty()) {
        return std::nullopt;
    }
    noteRepeat(database_, stored.front().text("id"), inbound, strangerQuota_);
    return stored.front().text("receipt");
}

Message InboundStore::replaceVerdict(Inbound inbound, Time now) {
    return database_.transact([&](Session& transaction) {
        Message& message = inbound.message;
        Message before = lockMessage(transaction, message.id);
        if (before.state != State::Rejected) {
            throw Conflict(say("ledger.state-changed", {{"state", sayTerm(before.state)}}));
        }
        requireBytes(before);
        requireInLedger(transaction, before.id);
        // Another problem may call for another notice.
        const bool isOtherProblem = message.problem && (message.problem->code != before.problem->code ||
                                                        message.problem->blame != before.problem->blame);
        transaction.query(
            "UPDATE messages SET reprocessable = false, reviewed_under = CASE WHEN NOT $2 THEN "
            "coalesce(reviewed_under, '') END WHERE id = $1",
            {message.id, isOtherProblem});
        before.reprocessable = false;
        const Precedents precedents = message.problem ? Precedents{} : claimFingerprint(transaction, inbound);
        if (const auto& firstId = precedents.sameFile) {
            const Phrase detail = say("ledger.accepted-elsewhere", {{"message", *firstId}});
            addOnce(before.warnings, Finding{"repeat", detail});
            before.isReceiverInDoubt = before.to != message.to;
            updateMessage(transaction, before);
            appendEvent(transaction, before.id, {now, "reprocessed", detail});
            return before;
        }
        message.position = before.position;
        if (!message.problem) {
            warnOfReuse(precedents, message);
            scheduleHandover(transaction, message, now);
        }
        if (inbound.signedContent || inbound.payload) {
            using enum ContentKind;
            removeContent(transaction, message.id, {Payload, Signed, SignedHead, Signature});
            storeContents(transaction, message.id, openedContentsOf(inbound));
        } else {
            // What an earlier judgement could open stays described as it was.
            before.problem = message.problem;
            before.isReceiverInDoubt = before.isReceiverInDoubt || message.owner() != before.to;
            message = before;
        }
        updateMessage(transaction, message);
        appendEvent(transaction, message.id,
                    {now, "reprocessed", message.problem ? sayProblem(*message.problem) : say("ledger.accepted")});
        if (!message.problem) {
            matchAnswers(transaction, message, inbound.answers, alertOfAnswer_, now);
        }
        return message;
    });
}

}  // namespace marktbote::db
