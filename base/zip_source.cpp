#include "base/zip_source.h"

#include <unistd.h>

#include <algorithm>

#include "base/error.h"

namespace marktbote {

ZipSource::Handle ZipSource::newHandle() {
    const auto callback = [](void* self, void* data, zip_uint64_t length, zip_source_cmd_t command) -> zip_int64_t {
        auto& source = *static_cast<ZipSource*>(self);
        try {
            return source.obey(command, data, length);
        } catch (...) {
            source.failure_ = std::current_exception();
            zip_error_set(&source.error_, ZIP_ER_INTERNAL, 0);
            return -1;
        }
    };
    Handle handle(zip_source_function_create(callback, this, nullptr), zip_source_free);
    if (!handle) {
        throw Unavailable("libzip is out of memory");
    }
    return handle;
}

Bytes ZipSource::takeWritten() {
    return {std::move(target_), writtenSize_};
}

void ZipSource::rethrowFailure() const {
    if (failure_) {
        std::rethrow_exception(failure_);
    }
}

zip_int64_t ZipSource::obey(zip_source_cmd_t command, void* data, zip_uint64_t length) {
    switch (command) {
        case ZIP_SOURCE_SUPPORTS:
            return target_.isOpen() ? ZIP_SOURCE_SUPPORTS_WRITABLE : ZIP_SOURCE_SUPPORTS_SEEKABLE;
        case ZIP_SOURCE_OPEN:
        case ZIP_SOURCE_BEGIN_WRITE:
            position_ = 0;
            return 0;
        case ZIP_SOURCE_STAT:
            return describe(*static_cast<zip_stat_t*>(data));
        case ZIP_SOURCE_READ:
            return read(data, length);
        case ZIP_SOURCE_WRITE:
            return write(data, length);
        case ZIP_SOURCE_SEEK:
            return seek(content_.size(), data, length);
        case ZIP_SOURCE_SEEK_WRITE:
            return seek(writtenSize_, data, length);
        case ZIP_SOURCE_TELL:
        case ZIP_SOURCE_TELL_WRITE:
            return static_cast<zip_int64_t>(position_);
        case ZIP_SOURCE_ERROR:
            return zip_error_to_data(&error_, data, length);
        default:
            // Closing, committing and removing leave nothing to do.
            return 0;
    }
}

zip_int64_t ZipSource::read(void* buffer, zip_uint64_t length) {
    const Bytes wanted = content_.slice(position_, length);
    if (wanted.size() > allowance_) {
        throw TooLarge("the zip file has too many files; give only the file that is meant");
    }
    wanted.text().copy(static_cast<char*>(buffer), wanted.size());
    allowance_ -= wanted.size();
    position_ += wanted.size();
    return static_cast<zip_int64_t>(wanted.size());
}

zip_int64_t ZipSource::seek(std::uint64_t size, void* arguments, zip_uint64_t length) {
    const zip_int64_t position = zip_source_seek_compute_offset(position_, size, arguments, length, &error_);
    if (position < 0) {
        return -1;
    }
    position_ = static_cast<std::uint64_t>(position);
    return 0;
}

zip_int64_t ZipSource::write(const void* data, zip_uint64_t length) {
    if (::lseek(target_.number(), static_cast<off_t>(position_), SEEK_SET) < 0) {
        throwSystemError("write a zip file");
    }
    target_.writeAll({static_cast<const char*>(data), length});
    position_ += length;
    writtenSize_ = std::max(writtenSize_, position_);
    return static_cast<zip_int64_t>(length);
}

zip_int64_t ZipSource::describe(zip_stat_t& facts) const {
    zip_stat_init(&facts);
    facts.size = content_.size();
    facts.valid = ZIP_STAT_SIZE;
    return sizeof facts;
}

}  // namespace marktbote
