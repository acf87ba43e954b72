#include "base/bytes.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "base/descriptor.h"
#include "base/error.h"

namespace marktbote {

class Bytes::Storage {
public:
    virtual ~Storage() = default;
    /// Between 1 and `length` bytes. The caller keeps the range within the storage.
    virtual std::string_view read(std::uint64_t offset, std::size_t length, std::string& scratch) const = 0;
};

namespace {

constexpr std::size_t windowSize = std::size_t{64} * 1024;

class MemoryStorage final : public Bytes::Storage {
public:
    explicit MemoryStorage(std::string content) : content_(std::move(content)) {}

    std::string_view read(std::uint64_t offset, std::size_t length, std::string& /*scratch*/) const override {
        return std::string_view(content_).substr(offset, length);
    }

private:
    std::string content_;
};

class FileStorage final : public Bytes::Storage {
public:
    explicit FileStorage(Descriptor file) : file_(std::move(file)) {}

    std::string_view read(std::uint64_t offset, std::size_t length, std::string& scratch) const override {
        scratch.resize(length);
        while (true) {
            const ssize_t count = ::pread(file_.number(), scratch.data(), length, static_cast<off_t>(offset));
            if (count > 0) {
                return {scratch.data(), static_cast<std::size_t>(count)};
            }
            if (count == 0) {
                throw Unavailable(say("base.file-shrank"));
            }
            if (errno != EINTR) {
                throwSystemError(say("base.cannot-read-file"));
            }
        }
    }

private:
    Descriptor file_;
};

class JoinedStorage final : public Bytes::Storage {
public:
    explicit JoinedStorage(std::vector<Bytes> pieces) : pieces_(std::move(pieces)) {}

    std::string_view read(std::uint64_t offset, std::size_t length, std::string& scratch) const override {
        for (const Bytes& piece : pieces_) {
            if (offset < piece.size()) {
                return piece.slice(offset, length).window(0, scratch);
            }
            offset -= piece.size();
        }
        return {};
    }

private:
    std::vector<Bytes> pieces_;
};

}  // namespace

Bytes::Bytes(std::string content) : size_(content.size()) {
    storage_ = std::make_shared<MemoryStorage>(std::move(content));
}

Bytes::Bytes(Descriptor file, std::uint64_t size)
    : storage_(std::make_shared<FileStorage>(std::move(file))), size_(size) {}

Bytes Bytes::join(std::vector<Bytes> pieces) {
    Bytes joined;
    for (const Bytes& piece : pieces) {
        joined.size_ += piece.size();
    }
    joined.storage_ = std::make_shared<JoinedStorage>(std::move(pieces));
    return joined;
}

Bytes Bytes::slice(std::uint64_t offset, std::uint64_t length) const {
    const std::uint64_t skipped = std::min(offset, size_);
    Bytes part = *this;
    part.offset_ += skipped;
    part.size_ = std::min(length, size_ - skipped);
    return part;
}

std::string Bytes::text() const {
    std::string content;
    content.reserve(size_);
    streamTo([&](std::string_view piece) { content += piece; });
    return content;
}

std::string Bytes::head(std::size_t length) const {
    return slice(0, length).text();
}

std::string Bytes::tail(std::size_t length) const {
    return slice(size_ - std::min<std::uint64_t>(length, size_)).text();
}

std::string_view Bytes::window(std::uint64_t offset, std::string& scratch) const {
    if (offset >= size_) {
        return {};
    }
    return storage_->read(offset_ + offset, std::min<std::uint64_t>(windowSize, size_ - offset), scratch);
}

void Bytes::streamTo(const Sink& sink) const {
    std::string scratch;
    std::uint64_t offset = 0;
    while (offset < size_) {
        const std::string_view piece = window(offset, scratch);
        sink(piece);
        offset += piece.size();
    }
}

void Bytes::findEach(std::string_view needle, const std::function<bool(std::uint64_t)>& found) const {
    for (std::uint64_t start = 0; start < size_; start += windowSize) {
        // The overlap lets a match start in the last byte of this window, and in no byte of the next.
        const std::string haystack = slice(start, windowSize + needle.size() - 1).text();
        for (auto at = haystack.find(needle); at != std::string::npos; at = haystack.find(needle, at + 1)) {
            if (!found(start + at)) {
                return;
            }
        }
    }
}

}  // namespace marktbote
