#include "server/cli/container/container_file.h"

#include "base/error.h"
#include "base/files.h"
#include "crypto/container/shape.h"

namespace marktbote::cli {

mime::Entity readContainerFile(const std::filesystem::path& path, const SpoolSpace& space) {
    const Bytes content = openFile(path, space);
    if (content.empty() || content.head(4) == "\xEF\xBB\xBF") {
        throw BadInput(say("payload.empty"));
    }
    mime::Entity entity = parseContainerFile(content);
    const mime::ParameterisedValue type = entity.contentType();
    if (type.value == "application/soap+xml" || type.parameter("type") == "application/soap+xml") {
        throw BadInput(say("cli.as4-is-no-container"));
    }
    return entity;
}

}  // namespace marktbote::cli
