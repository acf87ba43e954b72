#include "base/bytes.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <map>
#include <mutex>
#include <optional>
#include <tuple>

#include "base/descriptor.h"
#include "base/error.h"

namespace marktbote {

class Bytes::Storage {
public:
    virtual ~Storage() = default;
    /// Between 1 and `length` bytes. The caller keeps the range within the storage.
    virtual std::string_view read(std::uint64_t offset, std::size_t length, std::string& scratch) const = 0;

    /// By offset, size and name.
    mutable std::map<std::tuple<std::uint64_t, std::uint64_t, std::string>, std::string> derived;
    mutable std::mutex derivedMutex;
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

class BlockStorage final : public Bytes::Storage {
public:
    BlockStorage(std::uint64_t blockSize, Bytes::FetchBlock fetch) : blockSize_(blockSize), fetch_(std::move(fetch)) {}

    std::string_view read(std::uint64_t offset, std::size_t length, std::string& scratch) const override {
        const std::lock_guard lock(mutex_);
        if (const std::uint64_t wanted = offset / blockSize_; number_ != wanted) {
            block_ = fetch_(wanted);
            number_ = wanted;
        }
        if (offset % blockSize_ >= block_.size()) {
            throw Unavailable(say("base.file-shrank"));
        }
        return scratch.assign(block_, offset % blockSize_, length);
    }

private:
    std::uint64_t blockSize_;
    Bytes::FetchBlock fetch_;
    mutable std::mutex mutex_;
    mutable std::optional<std::uint64_t> number_;
    mutable std::string block_;
};

}  // namespace

Bytes::Bytes(std::string content) : size_(content.size()) {
    storage_ = std::make_shared<MemoryStorage>(std::move(content));
}

Bytes::Bytes(Descriptor file, std::uint64_t size)
    : storage_(std::make_shared<FileStorage>(std::move(file))), size_(size) {}

Bytes Bytes::inBlocks(std::uint64_t size, std::uint64_t blockSize, FetchBlock fetch) {
    Bytes bytes;
    bytes.storage_ = std::make_shared<BlockStorage>(blockSize, std::move(fetch));
    bytes.size_ = size;
    return bytes;
}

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
    std::string haystack;
    std::string scratch;
    for (std::uint64_t end = 0; end < size_;) {
        // The overlap is too short to hold a match that was found already, and holds the start of any other.
        haystack.erase(0, haystack.size() - std::min(haystack.size(), needle.size() - 1));
        const std::string_view piece = window(end, scratch);
        haystack += piece;
        end += piece.size();
        for (auto at = haystack.find(needle); at != std::string::npos; at = haystack.find(needle, at + 1)) {
            if (!found(end - haystack.size() + at)) {
                return;
            }
        }
    }
}

std::string Bytes::derivedOnce(std::string_view name, const std::function<std::string()>& derive) const {
    if (size_ <= windowSize) {
        return derive();
    }
    const std::tuple key(offset_, size_, std::string(name));
    if (const std::lock_guard lock(storage_->derivedMutex); storage_->derived.contains(key)) {
        return storage_->derived.at(key);
    }
    std::string result = derive();
    const std::lock_guard lock(storage_->derivedMutex);
    return storage_->derived.try_emplace(key, std::move(result)).first->second;
}

}  // namespace marktbote
