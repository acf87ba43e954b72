#include "base/zip_directory.h"

#include "base/error.h"

namespace marktbote {
namespace {

// The records and their fields are those of PKWARE's APPNOTE, 4.3.12 to 4.3.16.
constexpr std::size_t endRecordSize = 22;
/// With the longest comment that may follow it.
constexpr std::size_t longestEndRecord = endRecordSize + 65535;
constexpr std::size_t zip64LocatorSize = 20;
constexpr std::size_t zip64EndRecordSize = 56;
/// libzip holds the whole directory in memory.
constexpr std::size_t largestDirectory = 1'000'000;

struct DirectoryPlace {
    std::uint64_t offset;
    std::uint64_t size;
    /// Where the record begins that gives the two.
    std::uint64_t record;
};

std::uint64_t littleEndianAt(const Bytes& zip, std::uint64_t offset, std::size_t width) {
    const std::string bytes = zip.slice(offset, width).text();
    std::uint64_t number = 0;
    for (std::size_t index = bytes.size(); index > 0; --index) {
        number = number << 8U | static_cast<unsigned char>(bytes[index - 1]);
    }
    return number;
}

std::uint64_t findLastEndRecord(const Bytes& zip) {
    const std::string tail = zip.tail(longestEndRecord);
    const auto found = tail.rfind("PK\x05\x06");
    if (found == std::string::npos || tail.size() - found < endRecordSize) {
        refuseDamagedZip();
    }
    return zip.size() - tail.size() + found;
}

DirectoryPlace readDirectoryPlace(const Bytes& zip, std::uint64_t endRecord) {
    const std::uint64_t locator = endRecord - zip64LocatorSize;
    const bool isZip64 = endRecord >= zip64LocatorSize && zip.slice(locator, 4).text() == "PK\x06\x07";
    if (!isZip64) {
        return {.offset = littleEndianAt(zip, endRecord + 16, 4),
                .size = littleEndianAt(zip, endRecord + 12, 4),
                .record = endRecord};
    }
    // Some programs follow the locator, and others read what stands before it.
    const std::uint64_t record = littleEndianAt(zip, locator + 8, 8);
    if (record > locator || locator - record != zip64EndRecordSize) {
        refuseDamagedZip();
    }
    return {
        .offset = littleEndianAt(zip, record + 48, 8), .size = littleEndianAt(zip, record + 40, 8), .record = record};
}

}  // namespace

ZipDirectory::ZipDirectory(const Bytes& zip) {
    const std::uint64_t endRecord = findLastEndRecord(zip);
    const DirectoryPlace place = readDirectoryPlace(zip, endRecord);
    if (place.offset > place.record || place.size > place.record - place.offset) {
        refuseDamagedZip();
    }
    // libzip goes to the offset, while unzip counts back from the record. If that led to two places, `evidence verify`
    // would vouch for other files than a person is shown.
    if (place.offset + place.size != place.record) {
        throw BadInput(say("base.zip-ambiguous"));
    }
    if (place.size > largestDirectory) {
        throw TooLarge(say("base.zip-too-many-files"));
    }
    offset_ = place.offset;
    size_ = place.size;
    padded_ = Bytes::join({zip, Bytes(std::string(endRecord + longestEndRecord - zip.size(), '\0'))});
}

Bytes ZipDirectory::zipWithoutUtf8Marks() const {
    constexpr std::string_view recordMark = "PK\x01\x02";
    constexpr std::size_t flagsByte = 9;
    constexpr char nameIsUtf8 = 0x08;
    std::string directory = padded_.slice(offset_, size_).text();
    for (auto at = directory.find(recordMark); at != std::string::npos; at = directory.find(recordMark, at + 1)) {
        if (at + flagsByte < directory.size()) {
            directory[at + flagsByte] &= ~nameIsUtf8;
        }
    }
    return Bytes::join({padded_.slice(0, offset_), Bytes(directory), padded_.slice(offset_ + size_)});
}

void refuseDamagedZip() {
    throw BadInput(say("base.zip-damaged"));
}

}  // namespace marktbote
