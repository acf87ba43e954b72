#include "market/message_document.h"

#include <nlohmann/json.hpp>

#include "base/phrase_json.h"
#include "market/documents.h"

namespace marktbote {
namespace {

template <typename Enum>
Json nameOrNull(const std::optional<Enum>& value) {
    return value ? Json(nameOf(*value)) : Json();
}

Json describeAcknowledgement(const Acknowledgement& answer, Language language) {
    return {{"status", nameOf(answer.status)},
            {"kind", orNull(answer.kind)},
            {"detail", orNull(answer.detail, language)},
            {"message", orNull(answer.messageId)},
            {"at", formatTime(answer.at)}};
}

}  // namespace

Json describeMessage(const Message& message, Wording wording) {
    return {{"id", message.id},
            {"direction", nameOf(message.direction)},
            {"state", nameOf(message.state)},
            {"from", message.from},
            {"to", message.to},
            {"domain", nameOrNull(message.domain)},
            {"channel", nameOf(message.channel)},
            {"service", nameOrNull(message.service)},
            {"filename", orNull(message.filename)},
            {"sourceName", orNull(message.sourceName)},
            {"size", message.size ? Json(*message.size) : Json()},
            {"sha256", orNull(message.sha256)},
            {"type", orNull(message.type)},
            {"reference", orNull(message.reference)},
            {"test", message.test},
            {"emergency", message.emergency},
            {"reprocessable", message.reprocessable},
            {"transportId", orNull(message.transportId)},
            {"signer", orNull(message.signer)},
            {"proof", orNull(message.proof, wording.language)},
            {"handover", nameOrNull(message.handover)},
            {"backend", orNull(message.backend)},
            {"createdAt", formatTime(message.createdAt)},
            {"receivedAt", orNull(message.receivedAt)},
            {"deliveredAt", orNull(message.deliveredAt)},
            {"expiresAt", orNull(message.expiresAt)},
            {"archivedAt", orNull(message.archivedAt)},
            {"purgedAt", orNull(message.purgedAt)},
            {"erasedAt", orNull(message.erasedAt)},
            {"warnings", toJson(message.warnings, wording)},
            {"problem", message.problem ? toJson(*message.problem, wording) : Json()},
            {"acknowledgement",
             message.acknowledgement ? describeAcknowledgement(*message.acknowledgement, wording.language) : Json()}};
}

Json describeEvent(const FeedEvent& event, Wording wording) {
    return {{"cursor", event.cursor.text()},
            {"at", formatTime(event.cursor.at)},
            {"kind", event.kind},
            {"message", describeMessage(event.message, wording)}};
}

}  // namespace marktbote
