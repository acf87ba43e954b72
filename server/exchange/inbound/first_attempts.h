// Remembers when a file first came that we had to answer with "try later". Our own fault must not move its time of
// receipt (RzÜ 11). It is kept in memory, since the usual fault is that the ledger is away. Safe to share between
// threads.
#pragma once

#include <map>
#include <mutex>

#include "db/inbound_store.h"

namespace marktbote {

class FirstAttempts {
public:
    void note(const db::Inbound& inbound) {
        constexpr std::size_t most = 100'000;
        const Time at = inbound.message.receivedAt.value();
        const std::lock_guard lock(mutex_);
        if (times_.size() >= most) {
            times_.erase(times_.begin());
        }
        if (const std::string& key = inbound.fingerprint.empty() ? inbound.bodySha256 : inbound.fingerprint;
            !key.empty()) {
            times_.try_emplace(key, at);
        }
    }

    /// Recognises a retry by its container's bytes, or else by the fingerprint of the file inside.
    std::optional<Time> find(const db::Inbound& inbound) const {
        const std::lock_guard lock(mutex_);
        const auto byBody = times_.find(inbound.bodySha256);
        const auto found = byBody == times_.end() ? times_.find(inbound.fingerprint) : byBody;
        return found == times_.end() ? std::nullopt : std::optional(found->second);
    }

    void forget(const db::Inbound& inbound) {
        const std::lock_guard lock(mutex_);
        times_.erase(inbound.bodySha256);
        times_.erase(inbound.fingerprint);
    }

private:
    mutable std::mutex mutex_;
    std::map<std::string, Time> times_;
};

}  // namespace marktbote
