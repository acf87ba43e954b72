// A message's bytes, in chunks of 1 MiB, so that memory does not follow size.
#pragma once

#include "base/spool.h"
#include "crypto/container/seal.h"
#include "db/sql.h"

namespace marktbote::db {

enum class ContentKind {
    /// The plain file.
    Payload,
    /// Headers and body, as they arrived or as they are sent.
    Wire,
    /// The signed MIME part. For AS4, the attachment before its encryption.
    Signed,
    /// In its place, where the payload is the rest of it: only what comes before the payload.
    SignedHead,
    /// Detached SignedData over the signed part. AS4 has its signature in the wire bytes.
    Signature,
};
constexpr auto namesOf(ContentKind /*tag*/) {
    return words("payload", "wire", "signed", "signed-head", "signature");
}

struct Content {
    ContentKind kind;
    Bytes bytes;
};
using Contents = std::vector<Content>;

/// All the bytes of a message.
struct StoredBytes {
    Contents contents;
    /// The oldest first.
    std::vector<Bytes> receipts;

    /// The signed part comes back whole, however it is stored.
    std::optional<Bytes> find(ContentKind kind) const;
};

struct Chunk {
    ContentKind kind;
    bool deflated;
    std::string data;
};

/// Small enough to travel in one statement with the rest of its message.
constexpr std::uint64_t largestSmall = std::uint64_t{64} * 1024;
bool isSmall(const Content& content);
bool areSmall(const Contents& contents);
Chunk makeChunk(const Content& content, std::uint64_t number);

void addSignedContent(Contents& contents, const SignedContent& content, std::uint64_t payloadSize);
void storeContents(Session& transaction, const std::string& messageId, const Contents& contents);
void removeContent(Session& transaction, const std::string& messageId, std::initializer_list<ContentKind> kinds);

/// Of a row with the columns `deflated` and `data`.
Bytes unpackSmallChunk(const Row& chunk);
/// Nothing unless it is stored as one chunk. That takes one statement, and so needs no transaction.
std::optional<Bytes> loadSmallContent(Session& session, const std::string& messageId, ContentKind kind);
/// Nothing if the message has none of this kind.
std::optional<Bytes> loadChunks(Session& session, const std::string& messageId, ContentKind kind,
                                const SpoolSpace& limited);
/// For one pass without a copy in the spool: each chunk is fetched as it is read. Reading throws Unavailable if the
/// content is removed meanwhile. Nothing if the message has none of this kind.
std::optional<Bytes> openChunks(Session& session, const std::string& messageId, ContentKind kind);
/// As loadChunks, but the signed part comes back whole, however it is stored.
std::optional<Bytes> loadContent(Session& session, const std::string& messageId, ContentKind kind,
                                 const SpoolSpace& space);

}  // namespace marktbote::db
