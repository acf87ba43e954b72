#include "server/cli/container_file.h"

#include "base/error.h"
#include "base/files.h"
#include "crypto/container/shape.h"

namespace marktbote::cli {

mime::Entity readContainerFile(const std::filesystem::path& path, const SpoolSpace& space) {
    const Bytes content = openFile(path, space);
    if (content.empty() || content.head(4) == "\xEF\xBB\xBF") {
        throw BadInput("the file is empty");
    }
    return parseContainerFile(content);
}

}  // namespace marktbote::cli
