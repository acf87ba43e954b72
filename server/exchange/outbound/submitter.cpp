#include "server/exchange/outbound/submitter.h"

#include <fmt/core.h>

#include "base/text.h"
#include "crypto/digest.h"
#include "db/message_store.h"
#include "market/file_name.h"
#include "server/exchange/description.h"

namespace marktbote {
namespace {

NamedFile unpack(const Submission& submission, const SpoolSpace& space) {
    constexpr std::size_t longestName = 255;
    const std::string& name = submission.filename.empty() ? submission.sourceName : submission.filename;
    if (name.size() > longestName) {
        throw Refusal(ProblemCode::Malformed, say("outbound.name-too-long", {{"limit", longestName}}));
    }
    NamedFile file;
    try {
        file = toPlainFile({toUtf8(name), submission.content}, space);
    } catch (const BadInput& failure) {
        throw Refusal(problemOf(failure, ProblemCode::BadCompression).code, failure.phrase());
    }
    if (file.content.empty()) {
        throw Refusal(ProblemCode::Malformed, say("payload.empty"));
    }
    return file;
}

std::string chooseName(const Submission& submission, const NamedFile& file, const HeaderReading& reading,
                       const Message& message) {
    if (reading.header && submission.filename.empty()) {
        return outgoingFileName(*reading.header, file.name, message.createdAt);
    }
    return file.name.empty() ? fmt::format("{}_{}.dat", message.from, message.sha256.substr(0, 16)) : file.name;
}

/// The key is made unique for each identity, since the systems of two identities may well choose the same one.
std::optional<std::string> idempotencyKeyOf(const Submission& submission, const Message& message) {
    const auto& key = submission.idempotencyKey;
    return key && submission.way == Handover::Api ? fmt::format("api:{}:{}", message.from, *key) : key;
}

Phrase sayOrigin(const Submission& submission) {
    const Phrase way = submission.way == Handover::Folder ? say("outbound.from-outbox") : say("outbound.through-api");
    const std::string& name = submission.sourceName;
    return name.empty() ? way : say("outbound.handed-in-as", {{"way", way}, {"name", inQuotes(name)}});
}

}  // namespace

db::Queued Submitter::submit(const Submission& submission) {
    db::Queued queued = store_.enqueue(prepare(submission));
    context_.log.info(
        fmt::format("{} {}", queued.repeat ? "recognised a repeat of" : "queued", summarise(queued.message)),
        queued.message.id);
    context_.news.queueChanged.publish(queued.message);
    return queued;
}

db::Outbound Submitter::prepare(const Submission& submission) const {
    const Time now = context_.clock.now();
    const NamedFile file = unpack(submission, context_.space);
    const HeaderReading reading = readPayloadHeader(file.content, context_.space.nesting);
    if (reading.header && !reading.header->defect.empty()) {
        throw Refusal(ProblemCode::Malformed, reading.header->defect);
    }
    const auto snapshot = context_.registry.current();
    const Addressing address = addressFile(reading, submission.hints, *snapshot);
    if (submission.checkSender) {
        submission.checkSender(address.from);
    }
    const Route route =
        channels_.chooseRoutes(snapshot->partners().at(address.to.text()), address.from, address.domain, now).front();

    const Time expiresAt = submission.expiresAt.value_or(now + context_.config.lifetimes.at(address.domain));
    if (expiresAt <= now) {
        throw Refusal(ProblemCode::Expired, say("outbound.expiry-passed", {{"time", expiresAt}}));
    }
    Message message{.id = newUuid(now),
                    .direction = Direction::Out,
                    .state = State::Queued,
                    .from = address.from.text(),
                    .to = address.to.text(),
                    .domain = address.domain,
                    .channel = route.channel,
                    .handover = submission.way,
                    .createdAt = now,
                    .expiresAt = expiresAt};
    describePayload(message, file.content, reading, context_.config.mode);
    message.filename = chooseName(submission, file, reading, message);
    return {.message = message,
            .payload = file.content,
            .fingerprint = fingerprintOf(message, reading, file.name),
            .idempotencyKey = idempotencyKeyOf(submission, message),
            .resend = submission.resend,
            .origin = sayOrigin(submission)};
}

Message Submitter::requireOutgoing(const std::string& id) const {
    Message message = db::MessageStore(context_.database, context_.space).get(id);
    if (message.direction != Direction::Out) {
        throw Conflict(say("outbound.retry-outbound-only"));
    }
    return message;
}

Message Submitter::retry(const std::string& id) {
    const Duration lifetime = context_.config.lifetimes.at(requireOutgoing(id).domain.value_or(Domain::Market));
    const Time now = context_.clock.now();
    Message message = store_.retry(id, now, now + lifetime);
    context_.news.queueChanged.publish(message);
    return message;
}

Message Submitter::cancel(const std::string& id) {
    requireOutgoing(id);
    Message message = store_.cancel(id, context_.clock.now());
    context_.log.info("cancelled " + summarise(message), message.id);
    // Schedules keep their order, so the next one may have been waiting for this message.
    context_.news.queueChanged.publish(message);
    return message;
}

}  // namespace marktbote
