#include "crypto/container/shape.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/base64.h"
#include "base/error.h"
#include "base/text.h"
#include "crypto/mime/encodings.h"

namespace marktbote {
namespace {

/// Decodes as many whole groups as the start of the text has.
Bytes decodeBase64Start(const Bytes& text) {
    std::string start = text.head(256);
    std::erase_if(start, [](char c) { return c == '\r' || c == '\n' || c == ' ' || c == '\t'; });
    const auto end = std::ranges::find_if(start, [](char c) { return !isAlphanumeric(c) && c != '+' && c != '/'; });
    start.resize(static_cast<std::size_t>(end - start.begin()) / 4 * 4);
    return Bytes(decodeBase64(start));
}

bool isProtected(const mime::Entity& entity) {
    return isSignedMultipart(entity) || cmsKindOf(entity).has_value();
}

/// As against the text of a mail, in however many renderings.
bool holdsFile(const mime::Entity& entity) {
    const std::string type = entity.contentType().value;
    const bool isProse = type == "text/plain" || type == "text/html" || type == "multipart/alternative";
    return !isProse || !mime::readFileName(entity.headers).empty();
}

}  // namespace

mime::Entity parseLeniently(const Bytes& raw) {
    try {
        return cms::kindOf(raw) ? mime::Entity{{}, raw} : mime::Entity::parse(raw);
    } catch (const BadInput&) {
        return {{}, raw};
    }
}

std::optional<cms::ContentKind> cmsKindOf(const mime::Entity& entity) {
    const auto binary = cms::kindOf(entity.body);
    return binary ? binary : cms::kindOf(decodeBase64Start(entity.body));
}

Bytes cmsBytesOf(const mime::Entity& entity, const SpoolSpace& space) {
    if (cms::kindOf(entity.body)) {
        return entity.body;
    }
    Spool decoded(space);
    decodeBase64(entity.body, decoded.sink());
    return decoded.finish();
}

bool isSignedMultipart(const mime::Entity& entity) {
    return entity.contentType().value == "multipart/signed";
}

mime::Entity chooseRelevantPart(const mime::Entity& multipart, bool insideSignature) {
    std::vector<mime::Entity> parts;
    for (const Bytes& raw : multipart.parts()) {
        parts.push_back(parseLeniently(raw));
    }
    if (!insideSignature && std::ranges::any_of(parts, isProtected)) {
        std::erase_if(parts, std::not_fn(isProtected));
    } else {
        std::erase_if(parts, std::not_fn(holdsFile));
    }
    if (parts.size() != 1) {
        throw BadInput(
            fmt::format("the message holds {} files, but must hold exactly one (RzÜ 6.2); have the sender "
                        "put each file in a message of its own",
                        parts.size()));
    }
    return parts.front();
}

}  // namespace marktbote
