#include "crypto/mime/entity.h"

#include <fmt/core.h>

#include "base/base64.h"
#include "base/error.h"
#include "base/text.h"
#include "crypto/digest.h"
#include "crypto/mime/base64_body.h"
#include "crypto/mime/encodings.h"

namespace marktbote::mime {
namespace {

constexpr std::size_t mostParts = 64;

/// What follows "--boundary" on a delimiter line.
struct Delimiter {
    std::size_t length;
    bool closes;
    bool endsInCrlf;
};

std::optional<Delimiter> readDelimiterEnd(const Bytes& rest) {
    constexpr std::size_t longestPadding = 256;
    const std::string line = rest.head(longestPadding);
    const bool closes = line.starts_with("--");
    const auto end = line.find_first_not_of(" \t", closes ? 2 : 0);
    if (end == std::string::npos) {
        const bool endsTheBody = closes && line.size() == rest.size();
        return endsTheBody ? std::optional(Delimiter{line.size(), true, false}) : std::nullopt;
    }
    if (line[end] == '\n') {
        return Delimiter{end + 1, closes, false};
    }
    return line.compare(end, 2, "\r\n") == 0 ? std::optional(Delimiter{end + 2, closes, true}) : std::nullopt;
}

/// The line break before a delimiter belongs to the delimiter. Where lines end in LF alone, a CR before it is content.
Bytes withoutFinalBreak(const Bytes& part, bool framedWithCrlf) {
    const std::uint64_t breakLength = framedWithCrlf && part.tail(2) == "\r\n" ? 2 : 1;
    return part.slice(0, part.size() - std::min(breakLength, part.size()));
}

}  // namespace

Entity Entity::parse(const Bytes& raw) {
    constexpr std::size_t usualHeaders = 4096;
    for (const std::size_t length : {usualHeaders, SpoolSpace::highestHeaderLimit}) {
        const std::string start = raw.head(length);
        std::size_t lineStart = 0;
        for (auto lineEnd = start.find('\n'); lineEnd != std::string::npos; lineEnd = start.find('\n', lineStart)) {
            if (lineEnd == lineStart || (lineEnd == lineStart + 1 && start[lineStart] == '\r')) {
                return {Headers::parse(std::string_view(start).substr(0, lineStart)), raw.slice(lineEnd + 1)};
            }
            lineStart = lineEnd + 1;
        }
    }
    throw BadInput(say("mime.no-end-of-headers"));
}

Bytes Entity::serialise() const {
    return Bytes::join({Bytes(headers.serialise()), body});
}

ParameterisedValue Entity::contentType() const {
    constexpr std::string_view oldPrefix = "application/x-pkcs7-";
    auto type = ParameterisedValue::parse(headers.find("Content-Type").value_or("text/plain"));
    if (type.value.starts_with(oldPrefix)) {
        type.value.replace(0, oldPrefix.size(), "application/pkcs7-");
    }
    return type;
}

std::string Entity::transferEncoding() const {
    const std::string stated = toLower(unquote(headers.find("Content-Transfer-Encoding").value_or("")));
    return stated.empty() ? "binary" : stated;
}

bool Entity::isEncoded() const {
    const std::string encoding = transferEncoding();
    return encoding != "binary" && encoding != "8bit" && encoding != "7bit";
}

Bytes Entity::decodedBody(const SpoolSpace& space) const {
    if (!isEncoded()) {
        return body;
    }
    Spool decoded(space);
    if (transferEncoding() == "base64") {
        decodeBase64(withoutTextAfterBase64(body), decoded.sink());
    } else if (transferEncoding() == "quoted-printable") {
        decodeQuotedPrintable(body, decoded.sink());
    } else {
        throw BadInput(say("mime.unknown-encoding", {{"encoding", inQuotes(transferEncoding())}}));
    }
    return decoded.finish();
}

std::vector<Bytes> Entity::parts() const {
    return splitMultipart(body, contentType().parameter("boundary"));
}

std::vector<Bytes> splitMultipart(const Bytes& body, std::string_view boundary) {
    std::vector<Bytes> parts;
    for (const Extent& extent : locateParts(body, boundary)) {
        parts.push_back(body.slice(extent.offset, extent.size));
    }
    return parts;
}

std::vector<Extent> locateParts(const Bytes& body, std::string_view boundary, const IsLastWanted& isLastWanted) {
    constexpr std::size_t longestBoundary = 256;
    if (boundary.empty() || boundary.size() > longestBoundary) {
        throw BadInput(say("mime.no-boundary"));
    }
    // With a line break put in front, a delimiter on the very first line looks like every other.
    const Bytes text = Bytes::join({Bytes("\n"), body});
    const std::string marker = fmt::format("\n--{}", boundary);
    std::vector<Extent> parts;
    std::optional<Delimiter> previous;
    std::uint64_t partStart = 0;
    text.findEach(marker, [&](std::uint64_t offset) {
        const auto delimiter = readDelimiterEnd(text.slice(offset + marker.size()));
        if (!delimiter) {
            return true;
        }
        if (previous) {
            const Bytes part = withoutFinalBreak(text.slice(partStart, offset + 1 - partStart), previous->endsInCrlf);
            parts.push_back({partStart - 1, part.size()});
        }
        if (previous && isLastWanted && isLastWanted(parts.back())) {
            previous->closes = true;
            return false;
        }
        if (parts.size() > mostParts) {
            throw TooLarge(say("mime.too-many-parts", {{"limit", mostParts}}));
        }
        previous = delimiter;
        partStart = offset + marker.size() + delimiter->length;
        return !delimiter->closes;
    });
    if (!previous) {
        throw BadInput(say("mime.boundary-absent", {{"boundary", inQuotes(boundary)}}));
    }
    if (!previous->closes) {
        throw BadInput(say("mime.cut-short"));
    }
    return parts;
}

Entity makeMultipart(std::string_view type, const std::vector<Bytes>& parts) {
    const std::string boundary = "marktbote-" + toHex(randomBytes(16));
    std::vector<Bytes> pieces;
    for (const Bytes& part : parts) {
        pieces.emplace_back(fmt::format("{}--{}\r\n", pieces.empty() ? "" : "\r\n", boundary));
        pieces.push_back(part);
    }
    pieces.emplace_back(fmt::format("\r\n--{}--\r\n", boundary));
    return {{{"Content-Type", fmt::format("{}; boundary=\"{}\"", type, boundary)}}, Bytes::join(std::move(pieces))};
}

}  // namespace marktbote::mime
