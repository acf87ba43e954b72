#include "db/content.h"

#include <algorithm>
#include <array>
#include <deque>

#include "base/background.h"
#include "base/compression.h"

namespace marktbote::db {
namespace {

constexpr std::uint64_t chunkSize = std::uint64_t{1} << 20U;
constexpr std::size_t chunksAhead = 2;

/// Nothing unless it saves a tenth at least.
std::optional<std::string> deflateIfWorthwhile(const Bytes& chunk) {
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
    const std::string& data = chunk.text("data");
    if (!chunk.flag("deflated")) {
        sink(data);
        return;
    }
    // Not filled with zeros, so a small chunk touches little of it.
    const auto room = std::make_unique_for_overwrite<std::array<char, chunkSize>>();
    if (const auto plain = inflateQuickly(data, *room)) {
        sink(*plain);
    } else {
        inflateTo(Bytes(data), Wrapper::Zlib, sink);
    }
}

std::string plainTextOf(const Row& chunk) {
    std::string content;
    unpackChunk(chunk, [&](std::string_view piece) { content += piece; });
    return content;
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
    const Bytes plain = content.bytes.slice(number * chunkSize, chunkSize);
    auto deflated = mayShrink ? deflateIfWorthwhile(plain) : std::nullopt;
    return {content.kind, deflated.has_value(), deflated ? std::move(*deflated) : plain.text()};
}

void storeContents(Session& transaction, const std::string& messageId, const Contents& contents) {
    std::deque<std::pair<std::uint64_t, std::future<Chunk>>> ahead;
    const auto storeOldest = [&] {
        const Chunk chunk = ahead.front().second.get();
        transaction.query("INSERT INTO chunks (message_id, kind, number, deflated, data) VALUES ($1, $2, $3, $4, $5)",
                          {messageId, chunk.kind, ahead.front().first, chunk.deflated}, {chunk.data});
        ahead.pop_front();
    };
    // The contents take turns, so that we deflate the one while PostgreSQL is busy with the other.
    for (std::uint64_t number = 0, left = contents.size(); left > 0; ++number) {
        left = 0;
        for (const Content& content : contents) {
            const std::uint64_t rest = content.bytes.slice(number * chunkSize).size();
            // Empty content gets one empty chunk, to tell it from none.
            if (rest > 0 || number == 0) {
                ahead.emplace_back(number,
                                   inBackground(rest, [&content, number] { return makeChunk(content, number); }));
            }
            if (ahead.size() > chunksAhead) {
                storeOldest();
            }
            left += rest > chunkSize ? 1 : 0;
        }
    }
    while (!ahead.empty()) {
        storeOldest();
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
    return Bytes(plainTextOf(chunk));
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
    Rows rows = selectChunk(session, messageId, kind, 0);
    for (std::int64_t next = 1; !rows.empty(); ++next) {
        const Row chunk = std::move(rows.front());
        if (!chunk.flag("more")) {
            unpackChunk(chunk, content.sink());
            return content.finish();
        }
        auto unpacking = inBackground(chunkSize, [&] { unpackChunk(chunk, content.sink()); });
        rows = selectChunk(session, messageId, kind, next);
        unpacking.get();
    }
    return std::nullopt;
}

std::optional<Bytes> openChunks(Session& session, const std::string& messageId, ContentKind kind) {
    const Rows last = session.query(
        "SELECT number, deflated, data FROM chunks WHERE message_id = $1 AND kind = $2 ORDER BY number DESC LIMIT 1",
        {messageId, kind});
    if (last.empty()) {
        return std::nullopt;
    }
    const auto fullChunks = static_cast<std::uint64_t>(last.front().number("number"));
    const auto fetch = [&session, messageId, kind](std::uint64_t number) {
        const Rows rows = selectChunk(session, messageId, kind, static_cast<std::int64_t>(number));
        return rows.empty() ? std::string() : plainTextOf(rows.front());
    };
    return Bytes::join({Bytes::inBlocks(fullChunks * chunkSize, chunkSize, fetch), unpackSmallChunk(last.front())});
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
