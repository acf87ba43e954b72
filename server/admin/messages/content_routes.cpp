// What a message holds: its bytes, its evidence and its business keys.
#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "db/business_key_store.h"
#include "server/admin/messages/named_message.h"
#include "server/evidence/collect.h"

namespace marktbote::admin {
namespace {

/// Until its header has been read, only the transport says whose a file is, and partners do misaddress them.
Message findMessageToDownload(const Call& call, const Services& services) {
    Message message = findMessage(call, services);
    if (isLimitedPerson(call.caller()) && message.state == State::Rejected && message.sha256.empty()) {
        throw ApiError(403, "forbidden", say("access.header-unread"));
    }
    return message;
}

ProofForm proofFormOf(const Message& message, const Services& services) {
    return services.channels.rulesOf(message.channel).traits().proof;
}

http::Response getEvidence(const Call& call, const Services& services) {
    const Message message = findMessageToDownload(call, services);
    // The record does not follow the caller's language, because `evidence verify` reads it.
    const std::string record = toText(describeWithEvents(message, services, Wording{}), 2) + "\n";
    return fileResponse(evidence::collect(message, proofFormOf(message, services), record, services.context),
                        fmt::format("evidence-{}.zip", message.id), "application/zip");
}

http::Response getContent(db::ContentKind kind, const Call& call, const Services& services) {
    const Message message = findMessageToDownload(call, services);
    requireBytes(message);
    if (kind == db::ContentKind::Payload && call.caller().role == AccessRole::Backend) {
        services.couriers.noteFetch(message);
    }
    const std::string name =
        kind == db::ContentKind::Payload ? message.filename : fmt::format("{}.{}", message.id, nameOf(kind));
    return fileResponse(kind == db::ContentKind::Signature
                            ? evidence::loadSignature(message, proofFormOf(message, services), services.context)
                            : services.context.messages.bytesOf(message.id).content(kind),
                        name);
}

http::Response getReceipt(const Call& call, const Services& services) {
    const Message message = findMessage(call, services);
    requireBytes(message);
    return fileResponse(services.context.messages.bytesOf(message.id).receipt(), message.id + ".receipt");
}

http::Response getArchived(const Call& call, const Services& services) {
    const Message message = findMessageToDownload(call, services);
    requireBytes(message);
    const auto zip = services.context.messages.bytesOf(message.id).archivedZip();
    if (!zip) {
        throw NotFound(say("archive.not-archived", {{"id", message.id}}));
    }
    return fileResponse(*zip, message.id + ".zip", "application/zip");
}

http::Response listBusinessKeys(const Call& call, const Services& services) {
    const Message message = findMessage(call, services);
    const unsigned limit = call.page().limit;
    db::KeyCursor after{message.position, call.positionCursor().value_or(-1)};
    Json items = Json::array();
    for (const db::StoredKey& key : db::listKeys(services.context.database, {message.position}, after,
                                                 call.choice<BusinessKeyKind>("kind"), limit + 1)) {
        // The kinds of one value stay on one page.
        if (!items.empty() && items.size() + key.kinds.size() > limit) {
            return listResponse(std::move(items), std::to_string(after.number));
        }
        for (const BusinessKeyKind kind : key.kinds) {
            items.push_back({{"kind", nameOf(kind)}, {"value", key.value}});
        }
        after = key.place;
    }
    return listResponse(std::move(items), std::nullopt);
}

}  // namespace

ApiRoutes contentRoutes() {
    ApiRoutes routes{{"GET", "/v1/messages/{id}/receipt", {}, getReceipt},
                     {"GET", "/v1/messages/{id}/evidence", {}, getEvidence},
                     {"GET", "/v1/messages/{id}/archived", {}, getArchived},
                     {"GET", "/v1/messages/{id}/keys", {"kind", "limit", "cursor"}, listBusinessKeys}};
    using enum db::ContentKind;
    for (const db::ContentKind kind : {Payload, Wire, Signed, Signature}) {
        routes.push_back(
            {"GET", fmt::format("/v1/messages/{{id}}/{}", nameOf(kind)), {}, std::bind_front(getContent, kind)});
    }
    return routes;
}

}  // namespace marktbote::admin
