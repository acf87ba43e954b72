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
    return content;
}

}  // namespace

mime::Entity readContainerFile(const std::filesystem::path& path, const SpoolSpace& space) {
    const Bytes content = undoEditor(openFile(path, space));
    if (content.empty() || content.head(4) == "\xEF\xBB\xBF") {
        throw BadInput("the file is empty");
    }
    return parseContainerFile(content);
}

}  // namespace marktbote::cli
