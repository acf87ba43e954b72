#include "db/content.h"

#include <algorithm>

#include "base/compression.h"

namespace marktbote::db {
namespace {

constexpr std::uint64_t chunkSize = std::uint64_t{1} << 20U;

/// Nothing unless it saves a tenth at least.
std::optional<std::string> deflateIfWorthwhile(std::string_view chunk) {
    constexpr std::size_t smallest = 2048;
    return chunk.size() < smallest ? std::nullopt : deflateQuickly(chunk, chunk.size() / 10 * 9);
}

/// With the columns deflated, data and more.
Rows selectChunk(Session& session, const std::string& messageId, ContentKind kind, std::int64_t number) {
    constexpr const char* selection = R"(
        SELECT deflated, data, EXISTS (SELECT FROM chunks WHERE message_id = $1 AND kind = $2 AND number > $3) AS more
        FROM chunks WHERE message_id = $1 AND kind = $2 AND number = $3)";
    return session.query(selection, {messageId, kind, number});
}

void unpackChunk(const Row& chunk, const Sink& sink) {
    if (chunk.flag("deflated")) {
        inflateTo(Bytes(chunk.text("data")), Wrapper::Zlib, sink);
    } else {
        sink(chunk.text("data"));
    }
}

}  // namespace

std::optional<Bytes> StoredBytes::find(ContentKind kind) const {
    const auto asStored = [&](ContentKind wanted) {
        const auto found = std::ranges::find(contents, wanted, &Content::kind);
        return found == contents.end() ? std::nullopt : std::optional(found->bytes);
    };
    const auto head = kind == ContentKind::Signed ? asStored(ContentKind::SignedHead) : std::nullopt;
    const auto payload = asStored(ContentKind::Payload);
    return head && payload ? Bytes::join({*head, *payload}) : asStored(kind);
}

bool isSmall(const Content& content) {
    return content.bytes.size() <= largestSmall;
}

bool areSmall(const Contents& contents) {
    return std::ranges::all_of(contents, isSmall);
}

Chunk makeChunk(const Content& content, std::uint64_t number) {
    const bool mayShrink =
        (content.kind == ContentKind::Payload || content.kind == ContentKind::Signed) && !isGzip(content.bytes);
    std::string plain = content.bytes.slice(number * chunkSize, chunkSize).text();
    auto deflated = mayShrink ? deflateIfWorthwhile(plain) : std::nullopt;
    return {content.kind, deflated.has_value(), deflated ? std::move(*deflated) : std::move(plain)};
}

void storeContents(Session& transaction, const std::string& messageId, const Contents& contents) {
    for (const Content& content : contents) {
        // Empty content gets one empty chunk, to tell it from none.
        for (std::uint64_t number = 0; number == 0 || number * chunkSize < content.bytes.size(); ++number) {
            const Chunk chunk = makeChunk(content, number);
            transaction.query(
                "INSERT INTO chunks (message_id, kind, number, deflated, data) VALUES ($1, $2, $3, $4, $5)",
                {messageId, chunk.kind, number, chunk.deflated}, {chunk.data});
        }
    }
}

void addSignedContent(Contents& contents, const SignedContent& content, std::uint64_t payloadSize) {
    if (content.endsInPayload) {
        contents.push_back({ContentKind::SignedHead, content.part.slice(0, content.part.size() - payloadSize)});
    } else {
        contents.push_back({ContentKind::Signed, content.part});
    }
    if (!content.hasSignatureOnWire) {
        contents.push_back({ContentKind::Signature, Bytes(content.signature)});
    }
}

void removeContent(Session& transaction, const std::string& messageId, std::initializer_list<ContentKind> kinds) {
    for (const ContentKind kind : kinds) {
        transaction.query("DELETE FROM chunks WHERE message_id = $1 AND kind = $2", {messageId, kind});
    }
}

Bytes unpackSmallChunk(const Row& chunk) {
    std::string content;
    unpackChunk(chunk, [&](std::string_view piece) { content += piece; });
    return Bytes(std::move(content));
}

std::optional<Bytes> loadSmallContent(Session& session, const std::string& messageId, ContentKind kind) {
    const Rows rows = selectChunk(session, messageId, kind, 0);
    if (rows.empty() || rows.front().flag("more")) {
        return std::nullopt;
    }
    return unpackSmallChunk(rows.front());
}

std::optional<Bytes> loadChunks(Session& session, const std::string& messageId, ContentKind kind,
                                const SpoolSpace& limited) {
    const SpoolSpace space = limited.withoutLimit();
    Spool content(space);
    for (std::int64_t number = 0;; ++number) {
        const Rows rows = selectChunk(session, messageId, kind, number);
        if (rows.empty()) {
            return std::nullopt;
        }
        unpackChunk(rows.front(), content.sink());
        if (!rows.front().flag("more")) {
            return content.finish();
        }
    }
}

std::optional<Bytes> loadContent(Session& session, const std::string& messageId, ContentKind kind,
                                 const SpoolSpace& space) {
    auto content = loadChunks(session, messageId, kind, space);
    if (content || kind != ContentKind::Signed) {
        return content;
    }
    const auto head = loadChunks(session, messageId, ContentKind::SignedHead, space);
    const auto payload = head ? loadChunks(session, messageId, ContentKind::Payload, space) : std::nullopt;
    return head && payload ? std::optional(Bytes::join({*head, *payload})) : std::nullopt;
}

}  // namespace marktbote::db
