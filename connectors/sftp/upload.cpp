#include "connectors/sftp/upload.h"

#include <unistd.h>

#include "base/text.h"

namespace marktbote::sftp {
namespace {

/// Each one holds a descriptor.
constexpr unsigned mostFiles = 256;
constexpr std::size_t mostStretches = 4096;

[[noreturn]] void fail(const Phrase& reason) {
    throw StatusError(Status::Failure, reason);
}

}  // namespace

Upload::Upload(std::shared_ptr<Usage> usage, std::uint64_t quota, const SpoolSpace& space, const Clock& clock)
    : usage_(std::move(usage)),
      quota_(quota),
      space_(space),
      clock_(clock),
      file_(space.newFile()),
      modified_(clock.now()) {
    if (++usage_->files > mostFiles) {
        --usage_->files;
        fail(say("sftp.too-many-uploads", {{"count", mostFiles}}));
    }
}

Upload::~Upload() {
    usage_->bytes -= size_;
    --usage_->files;
}

Upload::Ticket Upload::open() {
    const std::lock_guard lock(mutex_);
    if (isFinished_) {
        fail(say("sftp.finished"));
    }
    isClosed_ = false;
    modified_ = clock_.now();
    return ++latest_;
}

bool Upload::isLatest(Ticket ticket) const {
    const std::lock_guard lock(mutex_);
    return ticket == latest_;
}

void Upload::write(Ticket ticket, std::optional<std::uint64_t> offset, std::string_view data) {
    const std::lock_guard lock(mutex_);
    requireCurrent(ticket);
    if (!damage_.empty()) {
        fail(damage_);
    }
    modified_ = clock_.now();
    try {
        store(offset.value_or(size_), data);
    } catch (const StatusError& refusal) {
        damage_ = refusal.phrase();
        throw;
    } catch (const Error&) {
        damage_ = say("sftp.part-not-stored");
        throw;
    }
}

void Upload::store(std::uint64_t offset, std::string_view data) {
    if (offset > space_.sealedLimit() || offset + data.size() > space_.sealedLimit()) {
        fail(say("sftp.too-large", {{"limit", saySize(space_.sealedLimit())}}));
    }
    const std::uint64_t end = offset + data.size();
    // As on the other channels, a small file may use the reserve.
    if (end > space_.memoryLimit) {
        space_.checkRoomFor(data.size());
    }
    const std::uint64_t growth = end - std::min(end, size_);
    if (usage_->bytes.fetch_add(growth) + growth > quota_) {
        usage_->bytes -= growth;
        fail(say("sftp.over-quota", {{"quota", saySize(quota_)}}));
    }
    size_ += growth;
    if (::lseek(file_.number(), static_cast<off_t>(offset), SEEK_SET) < 0) {
        throwSystemError(say("sftp.cannot-seek"));
    }
    file_.writeAll(data);
    markWritten(offset, end);
}

void Upload::markWritten(std::uint64_t start, std::uint64_t end) {
    auto touching = written_.upper_bound(start);
    if (touching != written_.begin() && std::prev(touching)->second >= start) {
        --touching;
    }
    while (touching != written_.end() && touching->first <= end) {
        start = std::min(start, touching->first);
        end = std::max(end, touching->second);
        touching = written_.erase(touching);
    }
    written_[start] = end;
    if (written_.size() > mostStretches) {
        fail(say("sftp.too-scattered"));
    }
}

void Upload::shorten(std::uint64_t size) {
    const std::lock_guard lock(mutex_);
    if (!isFinished_ && size < size_) {
        usage_->bytes -= size_ - size;
        size_ = size;
        written_.erase(written_.lower_bound(size), written_.end());
        if (!written_.empty()) {
            written_.rbegin()->second = std::min(written_.rbegin()->second, size);
        }
        if (::ftruncate(file_.number(), static_cast<off_t>(size)) != 0) {
            throwSystemError(say("sftp.cannot-shorten"));
        }
    }
}

void Upload::close(Ticket ticket) {
    const std::lock_guard lock(mutex_);
    requireCurrent(ticket);
    isClosed_ = true;
    requireWhole();
}

Bytes Upload::finish() {
    const std::lock_guard lock(mutex_);
    if (!isClosed_) {
        fail(say("sftp.not-closed"));
    }
    requireWhole();
    isFinished_ = true;
    return {file_.duplicate(), size_};
}

FileInfo Upload::info(const std::string& name) const {
    const std::lock_guard lock(mutex_);
    return {name, size_, modified_};
}

void Upload::requireCurrent(Ticket ticket) const {
    if (ticket != latest_ || isClosed_) {
        fail(say("sftp.opened-elsewhere"));
    }
}

void Upload::requireWhole() const {
    if (!damage_.empty()) {
        fail(damage_);
    }
    if (size_ > 0 && (!written_.contains(0) || written_.at(0) != size_)) {
        fail(say("sftp.gaps"));
    }
}

}  // namespace marktbote::sftp
