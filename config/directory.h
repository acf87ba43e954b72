// A gateway's directory, when it is first made.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace marktbote {

struct DirectoryFile {
    std::string name;
    bool written;
};

/// Writes the settings, the admin token and the master key, each only if it is not there.
std::vector<DirectoryFile> initialiseDirectory(const std::filesystem::path& directory, std::string_view settings);

}  // namespace marktbote
