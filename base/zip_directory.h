// Makes sure that libzip reads the same directory of a zip file as unzip and other programs do. Only for zip.cpp.
//
// A record at the end of the file points to the directory. If there are several such records, other programs take the
// last, but libzip 1.7 the one that it likes best. And a partner's file, stored inside, can hold one.
#pragma once

#include "base/bytes.h"

namespace marktbote {

/// The directory to which the last end record points.
class ZipDirectory {
public:
    /// Throws BadInput if there is none or programs would differ on its place, and TooLarge for a long one.
    explicit ZipDirectory(const Bytes& zip);

    /// The zip file, filled up so that libzip's search from its end gets no further than the last end record.
    const Bytes& zipForLibzip() const { return padded_; }
    /// The same, with no name marked as UTF-8.
    Bytes zipWithoutUtf8Marks() const;

private:
    Bytes padded_;
    std::uint64_t offset_ = 0;
    std::uint64_t size_ = 0;
};

[[noreturn]] void refuseDamagedZip();

}  // namespace marktbote
