#include "config/directory.h"

#include <sys/random.h>

#include "base/error.h"
#include "base/files.h"
#include "base/text.h"
#include "config/config.h"

namespace marktbote {
namespace {

std::string newSecret() {
    std::string bytes(32, '\0');
    if (::getentropy(bytes.data(), bytes.size()) != 0) {
        throwSystemError(say("config.no-random-bytes"));
    }
    return toHex(bytes) + "\n";
}

}  // namespace

std::vector<DirectoryFile> initialiseDirectory(const std::filesystem::path& directory, std::string_view settings) {
    namespace fs = std::filesystem;
    fs::create_directories(directory);
    std::vector<DirectoryFile> files;
    // The settings are private too, since they may come to hold a password.
    const auto write = [&](std::string_view name, std::string content) {
        const bool missing = !fs::exists(fs::symlink_status(directory / name));
        if (missing) {
            writeNewFile(directory / name, Bytes(std::move(content)), {.mode = 0600});
        }
        files.push_back({std::string(name), missing});
    };
    write(configFileName, std::string(settings));
    write(adminTokenFileName, newSecret());
    write(masterKeyFileName, newSecret());
    return files;
}

}  // namespace marktbote
