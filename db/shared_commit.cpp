#include "db/shared_commit.h"

namespace marktbote::db {
namespace {

constexpr std::size_t mostInGroup = 32;
constexpr std::size_t mostBytesInGroup = std::size_t{512} * 1024;
/// One that takes longer has a partner that hangs, or a large file.
constexpr Duration lifeOfAnnouncement = std::chrono::seconds(1);

}  // namespace

SharedCommit::Announcement SharedCommit::announce() {
    const Deadline end = deadlineIn(lifeOfAnnouncement);
    const std::lock_guard lock(mutex_);
    announced_.insert(end);
    return {this, [end](SharedCommit* self) {
                self->withdraw(end);
            }};
}

void SharedCommit::withdraw(Deadline announced) {
    const std::lock_guard lock(mutex_);
    announced_.erase(announced_.find(announced));
    if (gathering_ && hasPassed(endOfCompany())) {
        changed_.notify_all();
    }
}

/// Until when there is reason to wait. A commit under way is one: the disk takes them one after the other anyway.
Deadline SharedCommit::endOfCompany() const {
    if (commitsUnderWay_ > 0) {
        return Deadline::max();
    }
    if (announced_.size() < rules_.leastAwaited) {
        return {};
    }
    return *std::prev(announced_.end(), static_cast<std::ptrdiff_t>(rules_.leastAwaited));
}

bool SharedCommit::commit(const MessageWrite& write, Duration patience, Announcement announcement) {
    std::shared_ptr<Group> group;
    std::size_t place = 0;
    {
        const std::lock_guard lock(mutex_);
        group = gathering_ ? gathering_ : std::make_shared<Group>();
        place = group->writes.size();
        group->writes.push_back(&write);
        group->bytes += write.blobBytes();
        const bool isFull = group->writes.size() == mostInGroup || group->bytes >= mostBytesInGroup;
        gathering_ = isFull ? nullptr : group;
        const Deadline due = deadlineIn(patience);
        if (isFull || due < group->due) {
            group->due = due;
            changed_.notify_all();
        }
    }
    announcement.reset();
    const auto hasEnded = group->hasEnded;
    if (place == 0) {
        lead(*group);
    }
    hasEnded.wait();
    if (const auto& failure = group->failure) {
        throw Unavailable(*failure);
    }
    return group->isWritten.at(place);
}

void SharedCommit::lead(Group& group) {
    std::unique_lock lock(mutex_);
    while (gathering_.get() == &group) {
        if (const Deadline end = std::min(group.due, endOfCompany()); hasPassed(end)) {
            gathering_.reset();
        } else {
            changed_.wait_until(lock, end);
        }
    }
    ++commitsUnderWay_;
    lock.unlock();
    std::exception_ptr ownFailure;
    try {
        group.isWritten = commitAll(group.writes);
    } catch (const std::exception& failure) {
        group.failure = phraseOf(failure);
        ownFailure = std::current_exception();
    }
    group.end.set_value();
    lock.lock();
    --commitsUnderWay_;
    changed_.notify_all();
    if (ownFailure) {
        std::rethrow_exception(ownFailure);
    }
}

std::vector<bool> SharedCommit::commitAll(const std::vector<const MessageWrite*>& writes) {
    std::vector<bool> isWritten = MessageWrite::commitTogether(writes, database_);
    if (rules_.afterCommit) {
        std::vector<const MessageWrite*> written;
        for (std::size_t index = 0; index < writes.size(); ++index) {
            if (isWritten[index]) {
                written.push_back(writes[index]);
            }
        }
        rules_.afterCommit(written);
    }
    return isWritten;
}

}  // namespace marktbote::db
