// Lets libzip read from Bytes and write to a file without a name. Only for zip.cpp.
#pragma once

#include <zip.h>

#include <exception>
#include <memory>

#include "base/bytes.h"
#include "base/descriptor.h"

namespace marktbote {

/// Must outlive the archive that uses it.
class ZipSource {
public:
    using Handle = std::unique_ptr<zip_source_t, void (*)(zip_source_t*)>;

    explicit ZipSource(Bytes content) : content_(std::move(content)) {}
    /// An empty archive, which is written to this file.
    explicit ZipSource(Descriptor target) : target_(std::move(target)) {}
    ZipSource(const ZipSource&) = delete;
    ZipSource& operator=(const ZipSource&) = delete;

    Handle newHandle();

    const Bytes& content() const { return content_; }
    void setContent(Bytes content) { content_ = std::move(content); }

    /// From now on, reading more than this fails with TooLarge.
    void allowReading(std::uint64_t size) { allowance_ = size; }
    /// The bytes that end where libzip has last read.
    Bytes lastRead(std::uint64_t size) const { return content_.slice(position_ - size, size); }
    Bytes takeWritten();

    /// An exception cannot pass through libzip, and so waits here.
    void rethrowFailure() const;

private:
    zip_int64_t obey(zip_source_cmd_t command, void* data, zip_uint64_t length);
    zip_int64_t read(void* buffer, zip_uint64_t length);
    zip_int64_t seek(std::uint64_t size, void* arguments, zip_uint64_t length);
    zip_int64_t write(const void* data, zip_uint64_t length);
    zip_int64_t describe(zip_stat_t& facts) const;

    Bytes content_;
    Descriptor target_;
    std::uint64_t writtenSize_ = 0;
    std::uint64_t position_ = 0;
    std::uint64_t allowance_ = UINT64_MAX;
    zip_error_t error_{};
    std::exception_ptr failure_;
};

}  // namespace marktbote
