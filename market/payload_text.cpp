#include "market/payload_text.h"

#include "base/text.h"

namespace marktbote {
namespace {

/// Even, so that it ends between two units of UTF-16.
constexpr std::size_t textPieceSize = std::size_t{256} * 1024;

void streamUtf16AsUtf8(const Bytes& plain, const Sink& sink) {
    const std::string start = plain.head(2);
    const bool isBigEndian = start == "\xFE\xFF" || start.front() == '\0';
    const std::string mark = isBigEndian ? "\xFE\xFF" : "\xFF\xFE";
    // The zero that belongs to the last character may go with the padding.
    const std::uint64_t size = withoutPadding(plain).size();
    for (Bytes rest = plain.slice(0, size + size % 2); !rest.empty();) {
        std::string piece = rest.head(textPieceSize);
        if (piece.size() < rest.size()) {
            const auto lastHighByte = static_cast<unsigned char>(piece[piece.size() - (isBigEndian ? 2 : 1)]);
            const bool endsInHalfAPair = (lastHighByte & 0xFCU) == 0xD8U;
            piece.resize(piece.size() - (endsInHalfAPair ? 2 : 0));
        }
        rest = rest.slice(piece.size());
        sink(decodeTextFile(mark + piece));
    }
}

void streamAsUtf8(const Bytes& plain, const Sink& sink) {
    if (looksLikeUtf16(plain.head(4))) {
        streamUtf16AsUtf8(plain, sink);
        return;
    }
    for (Bytes rest = withoutPadding(plain); !rest.empty();) {
        const std::string text = rest.head(textPieceSize + 1);
        const std::string_view whole = cutAt(text, textPieceSize);
        // What is no UTF-8 may have no place between two characters.
        const std::string_view piece = whole.empty() ? text : whole;
        rest = rest.slice(piece.size());
        sink(toUtf8(piece));
    }
}

}  // namespace

std::string_view withoutLeadIn(std::string_view text) {
    constexpr std::string_view mark = "\xEF\xBB\xBF";
    while (true) {
        text.remove_prefix(std::min(text.find_first_not_of(" \t\r\n"), text.size()));
        if (!text.starts_with(mark)) {
            return text;
        }
        text.remove_prefix(mark.size());
    }
}

Bytes withoutPadding(Bytes plain) {
    using namespace std::string_view_literals;
    constexpr std::size_t firstStep = 4096;
    constexpr std::size_t step = std::size_t{64} * 1024;
    for (std::size_t length = firstStep; !plain.empty(); length = step) {
        const std::string end = plain.tail(length);
        const std::size_t kept = end.find_last_not_of(" \t\r\n\f\x1a\0"sv) + 1;
        plain = plain.slice(0, plain.size() - end.size() + kept);
        if (kept > 0) {
            break;
        }
    }
    return plain;
}

std::string_view withoutDeclaration(std::string_view text) {
    const auto end = text.find("?>");
    return text.starts_with("<?xml") && end != std::string_view::npos ? text.substr(end + 2) : text;
}

std::optional<XmlFault> readXmlPayload(const Bytes& plain, XmlListener& listener) {
    const auto source = [&](const Sink& sink) {
        bool isAtStart = true;
        streamAsUtf8(plain, [&](std::string_view piece) {
            sink(isAtStart ? withoutDeclaration(withoutLeadIn(piece)) : piece);
            isAtStart = false;
        });
    };
    return readXmlEvents(source, listener);
}

}  // namespace marktbote
