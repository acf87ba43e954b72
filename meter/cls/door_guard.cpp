#include "meter/cls/door_guard.h"

namespace marktbote::cls {

DoorGuard::Admission DoorGuard::admit(const std::string& host) {
    // With IPv6 a stranger has addresses without end. Forgetting some is better than turning the SMGW away.
    constexpr std::size_t mostRecords = 1024;
    const std::lock_guard lock(mutex_);
    const bool isFull = records_.size() >= mostRecords;
    std::erase_if(records_, [&](const auto& entry) {
        return entry.second.underWay == 0 && (isFull || hasPassed(entry.second.forgiven));
    });
    Record& record = records_[host];
    if (hasPassed(record.forgiven)) {
        record.failures = 0;
    }
    if (record.failures >= mostFailures) {
        return Admission::Failing;
    }
    if (record.underWay >= mostAtOnce) {
        return Admission::Busy;
    }
    ++record.underWay;
    return Admission::Granted;
}

bool DoorGuard::leave(const std::string& host, bool isAuthenticated) {
    const std::lock_guard lock(mutex_);
    Record& record = records_[host];
    --record.underWay;
    if (isAuthenticated) {
        record.failures = 0;
        return false;
    }
    record.forgiven = deadlineIn(pause_);
    return ++record.failures == mostFailures;
}

}  // namespace marktbote::cls
