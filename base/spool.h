// Where streams are collected: in memory while small, beyond that in a file without a name, which nobody else can
// open and which vanishes with the process. Writing throws TooLarge past the limit and Unavailable on a full disk.
#pragma once

#include <filesystem>

#include "base/bytes.h"
#include "base/descriptor.h"

namespace marktbote {

struct SpoolSpace {
    std::filesystem::path directory;
    /// The largest plain payload.
    std::uint64_t payloadLimit = std::uint64_t{1} << 30U;
    std::size_t memoryLimit = std::size_t{512} * 1024;

    /// A sealed payload may be base64 within base64, which makes it 1.9 times as large.
    std::uint64_t sealedLimit() const { return 2 * payloadLimit + (std::uint64_t{1} << 20U); }

    /// Throws TooLarge for a plain payload past the limit.
    void checkPayloadSize(std::uint64_t size) const;
    void checkSealedSize(std::uint64_t size) const;

    /// A file without a name.
    Descriptor newFile() const;
};

class Spool {
public:
    explicit Spool(const SpoolSpace& space) : space_(space) {}

    void write(std::string_view data);
    Sink sink();

    /// Hands over what was written. A spool that is destroyed unfinished gives nothing away.
    Bytes finish();

private:
    void flushToFile();

    const SpoolSpace& space_;
    std::string buffer_;
    Descriptor file_;
    std::uint64_t size_ = 0;
};

}  // namespace marktbote
