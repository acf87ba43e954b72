#include "server/archive/message_zip.h"

#include <fmt/core.h>
#include <nlohmann/json.hpp>

#include "base/zip.h"
#include "crypto/digest.h"
#include "market/message_document.h"

namespace marktbote::archive {
namespace {

constexpr const char* recordFile = "message.json";

constexpr std::array<std::pair<db::ContentKind, std::string_view>, 5> contentFiles{{
    {db::ContentKind::Payload, "payload"},
    {db::ContentKind::Wire, "wire.mime"},
    {db::ContentKind::Signed, "signed.mime"},
    {db::ContentKind::SignedHead, "signed-head.mime"},
    {db::ContentKind::Signature, "signature.p7s"},
}};

std::string receiptFile(std::size_t index) {
    return fmt::format("receipt-{}.mime", index + 1);
}

/// It quotes no other message, since erasing that one would not reach this copy.
std::string writeRecord(Message message, const std::vector<Event>& events, Time now) {
    message.archivedAt = now;
    if (message.acknowledgement) {
        message.acknowledgement->detail = {};
    }
    Json record = describeMessage(message, Wording{});
    record["events"] = Json::array();
    for (const Event& event : events) {
        const bool quotesAnswer = event.kind == "answered" || event.kind == "matched";
        record["events"].push_back({{"at", formatTime(event.at)},
                                    {"kind", event.kind},
                                    {"detail", quotesAnswer ? Json() : Json(event.detail.text())}});
    }
    return toText(record, 2) + "\n";
}

}  // namespace

Bytes writeMessageZip(Message message, const std::vector<Event>& events, const db::StoredBytes& bytes, Time now,
                      const SpoolSpace& space) {
    const Time made = message.createdAt;
    ZipEntries entries{{recordFile, Bytes(writeRecord(std::move(message), events, now))}};
    for (const auto& [kind, name] : contentFiles) {
        if (const auto found = std::ranges::find(bytes.contents, kind, &db::Content::kind);
            found != bytes.contents.end()) {
            entries.push_back({std::string(name), found->bytes});
        }
    }
    for (std::size_t index = 0; index < bytes.receipts.size(); ++index) {
        entries.push_back({receiptFile(index), bytes.receipts[index]});
    }
    return writeZip(entries, made, 0, space).bytes;
}

MessageZip MessageZip::read(const Bytes& zip, const SpoolSpace& space) {
    const ZipEntries entries = readZip(zip, space);
    const Bytes* record = findEntry(entries, recordFile);
    if (!record) {
        throw BadInput(say("archive.no-record"));
    }
    MessageZip message{.record = record->text()};
    for (const auto& [kind, name] : contentFiles) {
        if (const Bytes* content = findEntry(entries, name)) {
            message.bytes.contents.push_back({kind, *content});
        }
    }
    while (const Bytes* receipt = findEntry(entries, receiptFile(message.bytes.receipts.size()))) {
        message.bytes.receipts.push_back(*receipt);
    }
    return message;
}

std::string MessageZip::field(const std::string& name) const {
    const Json document = parseJson(record);
    return document.contains(name) && document[name].is_string() ? document[name].get<std::string>() : "";
}

void MessageZip::check(const std::string& id) const {
    const auto payload = bytes.find(db::ContentKind::Payload);
    const std::string digest = field("sha256");
    if (field("id") != id || (payload && !digest.empty() && sha256Hex(*payload) != digest)) {
        throw BadInput(say("archive.record-differs", {{"id", id}}));
    }
}

}  // namespace marktbote::archive
