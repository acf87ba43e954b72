#include "server/cli/container_file.h"

#include "base/error.h"
#include "base/files.h"
#include "base/text.h"
#include "crypto/container/shape.h"

namespace marktbote::cli {

mime::Entity readContainerFile(const std::filesystem::path& path, const SpoolSpace& space) {
    constexpr std::size_t lookAhead = 1024;
    constexpr std::string_view byteOrderMark = "\xEF\xBB\xBF";
    Bytes content = openFile(path, space);
    if (content.head(byteOrderMark.size()) == byteOrderMark) {
        content = content.slice(byteOrderMark.size());
    }
    if (looksLikeUtf16(content.head(lookAhead))) {
        throw BadInput("the file was saved as UTF-16, which has changed the container's bytes; use the original");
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
