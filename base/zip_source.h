// Lets libzip read from Bytes. Only for zip.cpp.
#pragma once

#include <zip.h>

#include <exception>
#include <memory>

#include "base/bytes.h"

namespace marktbote {

/// Must outlive the archive that uses it.
class ZipSource {
public:
    using Handle = std::unique_ptr<zip_source_t, void (*)(zip_source_t*)>;

    explicit ZipSource(Bytes content) : content_(std::move(content)) {}
    ZipSource(const ZipSource&) = delete;
    ZipSource& operator=(const ZipSource&) = delete;
    virtual ~ZipSource() = default;

    Handle newHandle();

    const Bytes& content() const { return content_; }
    std::uint64_t position() const { return position_; }
    /// The bytes that end where libzip has last read.
    Bytes lastRead(std::uint64_t size) const { return content_.slice(position_ - size, size); }

    /// An exception cannot pass through libzip, and so waits here.
    void rethrowFailure() const;

protected:
    /// Answers one of libzip's calls, as zip_source_function(3) describes them.
    virtual zip_int64_t obey(zip_source_cmd_t command, void* data, zip_uint64_t length);
    /// Moves a position within `size` bytes, as the arguments of a call say.
    zip_int64_t seek(std::uint64_t& position, std::uint64_t size, void* arguments, zip_uint64_t length);

private:
    zip_int64_t read(void* buffer, zip_uint64_t length);
    zip_int64_t describe(zip_stat_t& facts) const;

    Bytes content_;
    std::uint64_t position_ = 0;
    zip_error_t error_{};
    std::exception_ptr failure_;
};

}  // namespace marktbote
