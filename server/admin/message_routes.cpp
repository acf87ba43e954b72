#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/text.h"
#include "crypto/mime/encodings.h"
#include "market/documents.h"
#include "market/file_name.h"
#include "server/admin/routes.h"

namespace marktbote::admin {
namespace {

template <typename Enum>
Json nameOrNull(const std::optional<Enum>& value) {
    return value ? Json(nameOf(*value)) : Json();
}

Json describeMessage(const Message& message) {
    return {{"id", message.id},
            {"direction", nameOf(message.direction)},
            {"state", nameOf(message.state)},
            {"from", message.from},
            {"to", message.to},
            {"domain", nameOrNull(message.domain)},
            {"channel", nameOf(message.channel)},
            {"filename", orNull(message.filename)},
            {"size", message.size ? Json(*message.size) : Json()},
            {"sha256", orNull(message.sha256)},
            {"type", orNull(message.type)},
            {"reference", orNull(message.reference)},
            {"test", message.test},
            {"emergency", message.emergency},
            {"reprocessable", message.reprocessable},
            {"transportId", orNull(message.transportId)},
            {"signer", orNull(message.signer)},
            {"proof", orNull(message.proof)},
            {"handover", nameOrNull(message.handover)},
            {"createdAt", formatTime(message.createdAt)},
            {"receivedAt", orNull(message.receivedAt)},
            {"deliveredAt", orNull(message.deliveredAt)},
            {"expiresAt", orNull(message.expiresAt)},
            {"warnings", toJson(message.warnings)},
            {"problem", message.problem ? toJson(*message.problem) : Json()},
            {"acknowledgement", nullptr}};
}

std::optional<std::string> readIdempotencyKey(const Call& call) {
    constexpr std::size_t longest = 255;
    const std::string key = call.request().headers.find("Idempotency-Key").value_or("");
    if (key.size() > longest) {
        throw ApiError(400, "bad-request", fmt::format("Idempotency-Key has more than {} characters", longest));
    }
    // The prefix keeps callers' keys apart from the outbox's.
    return key.empty() ? std::nullopt : std::optional("api:" + key);
}

http::Response submit(const Call& call, const Services& services) {
    Submission submission{.hints = {call.mpId("from"), call.mpId("to"), call.choice<Domain>("domain")},
                          .filename = call.text("filename").value_or(""),
                          .sourceName = call.text("sourceName").value_or(""),
                          .expiresAt = call.time("expiresAt"),
                          .idempotencyKey = readIdempotencyKey(call),
                          .resend = call.flag("resend")};
    submission.content = call.request().readBody(services.around.space.payloadLimit);
    try {
        const db::Queued queued = services.submitter.submit(submission);
        http::Response response = jsonResponse(queued.repeat ? 200 : 201, describeMessage(queued.message));
        response.headers.add("Location", "/v1/messages/" + queued.message.id);
        return response;
    } catch (const Conflict& failure) {
        throw ApiError(422, "idempotency-key-reused", failure.what());
    }
}

http::Response listPage(db::MessageFilter filter, const Call& call, const Services& services) {
    const Page page = call.page();
    if (page.cursor) {
        const auto position = parseUnsigned(*page.cursor);
        if (!position || *position > INT64_MAX) {
            throw ApiError(400, "bad-request", "cursor must be the \"next\" of an earlier answer");
        }
        filter.after = static_cast<std::int64_t>(*position);
    }
    // One more than is shown tells whether there is a next page.
    filter.limit = page.limit + 1;
    std::vector<Message> messages = services.messages.list(filter);
    std::optional<std::string> next;
    if (messages.size() > page.limit) {
        messages.pop_back();
        next = std::to_string(messages.back().position);
    }
    Json items = Json::array();
    for (const Message& message : messages) {
        items.push_back(describeMessage(message));
    }
    return listResponse(std::move(items), next);
}

http::Response listMessages(const Call& call, const Services& services) {
    return listPage(
        {.direction = call.choice<Direction>("direction"),
         .state = call.choice<State>("state"),
         .partner = call.text("partner"),
         .channel = call.choice<Channel>("channel"),
         .domain = call.choice<Domain>("domain"),
         .filename = call.text("filename"),
         .since = call.time("since"),
         .until = call.time("until"),
         .search = call.text("q"),
         .reprocessable = call.text("reprocessable") ? std::optional(call.flag("reprocessable")) : std::nullopt},
        call, services);
}

/// Without those on their way to a folder or a webhook, or the company would get them twice.
http::Response listInbox(const Call& call, const Services& services) {
    return listPage({.state = State::Received, .handover = Handover::Api, .oldestFirst = true}, call, services);
}

http::Response getMessage(const Call& call, const Services& services) {
    Json document = describeMessage(services.messages.get(call.pathValue(0)));
    document["events"] = Json::array();
    for (const Event& event : services.messages.events(call.pathValue(0))) {
        document["events"].push_back({{"at", formatTime(event.at)}, {"kind", event.kind}, {"detail", event.detail}});
    }
    return jsonResponse(200, document);
}

http::Response fileResponse(Bytes content, const std::string& name) {
    return {200,
            {{"Content-Type", "application/octet-stream"},
             {"Content-Disposition", mime::describeAttachment(safeFileName(name))},
             {"Cache-Control", "no-store"}},
            std::move(content)};
}

http::Response getContent(db::ContentKind kind, const Call& call, const Services& services) {
    const Message message = services.messages.get(call.pathValue(0));
    const std::string name =
        kind == db::ContentKind::Payload ? message.filename : fmt::format("{}.{}", message.id, nameOf(kind));
    return fileResponse(services.messages.content(message.id, kind), name);
}

http::Response getReceipt(const Call& call, const Services& services) {
    const Message message = services.messages.get(call.pathValue(0));
    return fileResponse(services.messages.receipt(message.id), message.id + ".receipt");
}

http::Response retry(const Call& call, const Services& services) {
    return jsonResponse(200, describeMessage(services.submitter.retry(call.pathValue(0))));
}

http::Response cancel(const Call& call, const Services& services) {
    const Message message = services.submitter.cancel(call.pathValue(0));
    services.leases.checkNow();
    return jsonResponse(200, describeMessage(message));
}

http::Response reprocess(const Call& call, const Services& services) {
    return jsonResponse(200, describeMessage(services.intake.reprocess(call.pathValue(0))));
}

http::Response acknowledge(const Call& call, const Services& services) {
    services.couriers.acknowledge(call.pathValue(0));
    return noContent();
}

}  // namespace

ApiRoutes messageRoutes() {
    ApiRoutes routes{
        {"POST", "/v1/messages", {"from", "to", "domain", "filename", "sourceName", "expiresAt", "resend"}, submit},
        {"GET",
         "/v1/messages",
         {"direction", "state", "partner", "channel", "domain", "filename", "since", "until", "q", "reprocessable",
          "limit", "cursor"},
         listMessages},
        {"GET", "/v1/messages/{id}", {}, getMessage},
        {"GET", "/v1/messages/{id}/receipt", {}, getReceipt},
        {"POST", "/v1/messages/{id}/retry", {}, retry},
        {"POST", "/v1/messages/{id}/cancel", {}, cancel},
        {"POST", "/v1/messages/{id}/reprocess", {}, reprocess},
        {"GET", "/v1/inbox", {"limit", "cursor"}, listInbox},
        {"POST", "/v1/inbox/{id}/ack", {}, acknowledge},
    };
    using enum db::ContentKind;
    for (const db::ContentKind kind : {Payload, Wire, Signed, Signature}) {
        routes.push_back(
            {"GET", fmt::format("/v1/messages/{{id}}/{}", nameOf(kind)), {}, std::bind_front(getContent, kind)});
    }
    return routes;
}

}  // namespace marktbote::admin
