// Small zip archives, read in memory. A damaged one throws BadInput.
#pragma once

#include <string>
#include <vector>

namespace marktbote {

struct ZipEntry {
    std::string name;
    std::string content;
};

bool isZip(std::string_view bytes);
/// Its files, without the folders. Throws TooLarge if together they unpack to more than `limit`.
std::vector<ZipEntry> readZip(std::string_view archive, std::size_t limit);

}  // namespace marktbote
