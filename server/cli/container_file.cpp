#include "server/cli/container_file.h"

#include <algorithm>

#include "base/error.h"
#include "base/files.h"
#include "base/text.h"
#include "crypto/container/shape.h"

namespace marktbote::cli {
namespace {

constexpr std::size_t lookAhead = 1024;

/// A container in base64 survives being saved as UTF-16, as PowerShell does, or with CR for its line ends.
Bytes undoEditor(const Bytes& content) {
    constexpr std::string_view byteOrderMark = "\xEF\xBB\xBF";
    constexpr std::uint64_t largestInEditor = 100'000'000;
    const std::string start = content.head(lookAhead);
    const bool hasOnlyCr = start.find('\r') != std::string::npos && start.find('\n') == std::string::npos;
    if ((looksLikeUtf16(start) || hasOnlyCr) && !cms::kindOf(content) && content.size() <= largestInEditor) {
        std::string text = decodeTextFile(content.text());
        if (text.find('\n') == std::string::npos) {
            std::ranges::replace(text, '\r', '\n');
        }
        return Bytes(std::move(text));
    }
    return content.slice(start.starts_with(byteOrderMark) ? byteOrderMark.size() : 0);
}

}  // namespace

mime::Entity readContainerFile(const std::filesystem::path& path, const SpoolSpace& space) {
    Bytes content = undoEditor(openFile(path, space));
    if (content.empty()) {
        throw BadInput("the file is empty");
    }
    // An editor or a paste may have put empty lines in front, which would read as an entity without headers.
    const std::string start = content.head(lookAhead);
    const std::size_t first = std::min(start.find_first_not_of(" \t\r\n"), start.size());
    const std::string firstLine = start.substr(first, start.find('\n', first) - first);
    content = content.slice(first);

    if (firstLine.starts_with("-----BEGIN ")) {
        const Bytes body = content.slice(firstLine.size());
        const std::string end = body.tail(lookAhead);
        return {{}, body.slice(0, body.size() - end.size() + std::min(end.find("-----END "), end.size()))};
    }
    const bool hasOpeningLine =
        firstLine.starts_with("POST ") || firstLine.starts_with("HTTP/") || firstLine.starts_with("From ");
    const mime::Entity bare{{}, content};
    return cmsKindOf(bare) ? bare : parseLeniently(hasOpeningLine ? content.slice(firstLine.size() + 1) : content);
}

}  // namespace marktbote::cli
