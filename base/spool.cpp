#include "base/spool.h"

#include <fcntl.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cstdlib>

#include "base/background.h"
#include "base/error.h"
#include "base/text.h"

namespace marktbote {
namespace {

[[noreturn]] void throwTooLarge(const SpoolSpace& space) {
    throw TooLarge(say("base.content-too-large", {{"limit", saySize(space.payloadLimit)}}));
}

}  // namespace

Descriptor SpoolSpace::newFile() const {
    Descriptor file(::open(directory.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC | O_EXCL, 0600));
    if (file.isOpen()) {
        return file;
    }
    // Not every file system has O_TMPFILE.
    std::string name = directory / "spool-XXXXXX";
    file = Descriptor(::mkostemp(name.data(), O_CLOEXEC));
    if (!file.isOpen()) {
        throwSystemError(say("base.cannot-make-spool", {{"directory", directory.string()}}));
    }
    ::unlink(name.c_str());
    return file;
}

void SpoolSpace::checkPayloadSize(std::uint64_t size) const {
    if (size > payloadLimit) {
        throwTooLarge(*this);
    }
}

void SpoolSpace::checkSealedSize(std::uint64_t size) const {
    if (size > sealedLimit()) {
        throwTooLarge(*this);
    }
}

void SpoolSpace::checkInflatedSize(std::uint64_t size) const {
    if (inflatedLimit && size > *inflatedLimit) {
        throw TooLarge(say("base.inflated-too-large", {{"limit", saySize(*inflatedLimit)}}));
    }
}

void SpoolSpace::checkRoomFor(std::uint64_t size) const {
    struct statvfs disk{};
    if (reserve > 0 && ::statvfs(directory.c_str(), &disk) == 0 && disk.f_bavail * disk.f_frsize < reserve + size) {
        throw Unavailable(
            say("base.disk-nearly-full", {{"directory", directory.string()}, {"reserve", saySize(reserve)}}));
    }
}

void Spool::write(std::string_view data) {
    size_ += data.size();
    space_.checkSealedSize(size_);
    buffer_ += data;
    if (buffer_.size() > space_.memoryLimit) {
        flushToFile();
    }
}

Sink Spool::sink() {
    return [this](std::string_view data) {
        write(data);
    };
}

Bytes Spool::finish() {
    if (!file_.isOpen()) {
        return Bytes(std::move(buffer_));
    }
    flushToFile();
    awaitWrite();
    return {std::move(file_), size_};
}

void Spool::flushToFile() {
    awaitWrite();
    space_.checkRoomFor(buffer_.size());
    if (!file_.isOpen()) {
        file_ = space_.newFile();
    }
    buffer_.swap(beingWritten_);
    buffer_.clear();
    write_ = inBackground(beingWritten_.size(), [this] { file_.writeAll(beingWritten_); }).share();
}

void Spool::awaitWrite() {
    if (write_.valid()) {
        write_.get();
    }
}

}  // namespace marktbote
