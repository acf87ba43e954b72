#include "server/cli/container/container_file.h"

#include "base/error.h"
#include "base/files.h"
#include "crypto/container/shape.h"

namespace marktbote::cli {

mime::Entity readContainerFile(const std::filesystem::path& path, const SpoolSpace& space) {
    const Bytes content = openFile(path, space);
    if (content.empty() || content.head(4) == "\xEF\xBB\xBF") {
        throw BadInput("the file is empty");
    }
    mime::Entity entity = parseContainerFile(content);
    const mime::ParameterisedValue type = entity.contentType();
    if (type.value == "application/soap+xml" || type.parameter("type") == "application/soap+xml") {
        throw BadInput("this is an AS4 message, which has no S/MIME container; `marktbote evidence verify` checks one");
    }
    return entity;
}

}  // namespace marktbote::cli
