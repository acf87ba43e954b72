#include "base/zip_source.h"

#include "base/error.h"

namespace marktbote {

ZipSource::Handle ZipSource::newHandle() {
    const auto callback = [](void* self, void* data, zip_uint64_t length, zip_source_cmd_t command) -> zip_int64_t {
        auto& source = *static_cast<ZipSource*>(self);
        try {
            return source.obey(command, data, length);
        } catch (...) {
            // The first is the cause of any that follow.
            if (!source.failure_) {
                source.failure_ = std::current_exception();
            }
            zip_error_set(&source.error_, ZIP_ER_INTERNAL, 0);
            return -1;
        }
    };
    Handle handle(zip_source_function_create(callback, this, nullptr), zip_source_free);
    if (!handle) {
        throw Unavailable(say("base.out-of-memory", {{"library", "libzip"}}));
    }
    return handle;
}

void ZipSource::rethrowFailure() const {
    if (failure_) {
        std::rethrow_exception(failure_);
    }
}

zip_int64_t ZipSource::obey(zip_source_cmd_t command, void* data, zip_uint64_t length) {
    switch (command) {
        case ZIP_SOURCE_SUPPORTS:
            return ZIP_SOURCE_SUPPORTS_SEEKABLE;
        case ZIP_SOURCE_OPEN:
            position_ = 0;
            return 0;
        case ZIP_SOURCE_STAT:
            return describe(*static_cast<zip_stat_t*>(data));
        case ZIP_SOURCE_READ:
            return read(data, length);
        case ZIP_SOURCE_SEEK:
            return seek(position_, content_.size(), data, length);
        case ZIP_SOURCE_TELL:
            return static_cast<zip_int64_t>(position_);
        case ZIP_SOURCE_ERROR:
            return zip_error_to_data(&error_, data, length);
        default:
            // Closing, freeing and the like leave nothing to do.
            return 0;
    }
}

zip_int64_t ZipSource::read(void* buffer, zip_uint64_t length) {
    const Bytes wanted = content_.slice(position_, length);
    wanted.text().copy(static_cast<char*>(buffer), wanted.size());
    position_ += wanted.size();
    return static_cast<zip_int64_t>(wanted.size());
}

zip_int64_t ZipSource::seek(std::uint64_t& position, std::uint64_t size, void* arguments, zip_uint64_t length) {
    const zip_int64_t wanted = zip_source_seek_compute_offset(position, size, arguments, length, &error_);
    if (wanted < 0) {
        return -1;
    }
    position = static_cast<std::uint64_t>(wanted);
    return 0;
}

zip_int64_t ZipSource::describe(zip_stat_t& facts) const {
    zip_stat_init(&facts);
    facts.size = content_.size();
    facts.valid = ZIP_STAT_SIZE;
    return sizeof facts;
}

}  // namespace marktbote
