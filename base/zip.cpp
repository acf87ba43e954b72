#include "base/zip.h"

#include <Poco/Exception.h>
#include <Poco/Zip/ZipArchive.h>
#include <Poco/Zip/ZipStream.h>
#include <fmt/core.h>

#include <array>
#include <sstream>

#include "base/error.h"
#include "base/text.h"

namespace marktbote {
namespace {

std::string readEntry(std::istream& archive, const Poco::Zip::ZipLocalFileHeader& header, std::size_t limit) {
    if (header.isEncrypted()) {
        throw BadInput("the zip file has a password; unpack it first");
    }
    archive.clear();
    Poco::Zip::ZipInputStream entry(archive, header);
    entry.exceptions(std::ios::badbit);
    std::string content;
    std::array<char, 4096> piece{};
    while (entry.read(piece.data(), piece.size()).gcount() > 0) {
        content.append(piece.data(), static_cast<std::size_t>(entry.gcount()));
        if (content.size() > limit) {
            throw TooLarge("the zip file unpacks to too much; give only the file that is meant");
        }
    }
    return content;
}

}  // namespace

bool isZip(std::string_view bytes) {
    return bytes.starts_with("PK\x03\x04");
}

std::vector<ZipEntry> readZip(std::string_view archive, std::size_t limit) {
    // Poco may search for ever in an archive that lacks its end.
    if (archive.rfind("PK\x05\x06") == std::string_view::npos) {
        throw BadInput("the zip file is cut short");
    }
    std::istringstream stream{std::string(archive)};
    std::vector<ZipEntry> entries;
    try {
        const Poco::Zip::ZipArchive contents(stream);
        for (auto header = contents.headerBegin(); header != contents.headerEnd(); ++header) {
            if (header->second.isFile()) {
                entries.push_back({toUtf8(header->first), readEntry(stream, header->second, limit)});
                limit -= entries.back().content.size();
            }
        }
    } catch (const Poco::Exception& failure) {
        throw BadInput(
            fmt::format("the zip file cannot be read ({}); unpack it first", printable(failure.displayText())));
    }
    return entries;
}

}  // namespace marktbote
