// Remembers results that are costly to compute, within a bound. Safe to share between threads.
#pragma once

#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>

namespace marktbote {

template <typename Value>
class Memo {
public:
    explicit Memo(std::size_t capacity) : capacity_(capacity) {}

    std::optional<Value> find(const std::string& key) const {
        const std::lock_guard lock(mutex_);
        const auto found = values_.find(key);
        return found == values_.end() ? std::nullopt : std::optional(found->second);
    }

    /// A full memo starts afresh. What is in use is soon back.
    void keep(std::string key, Value value) {
        const std::lock_guard lock(mutex_);
        if (values_.size() >= capacity_) {
            values_.clear();
        }
        values_.insert_or_assign(std::move(key), std::move(value));
    }

    /// Computes it outside the lock, so two threads may both do so.
    template <typename Compute>
    Value obtain(std::string key, const Compute& compute) {
        if (auto known = find(key)) {
            return std::move(*known);
        }
        Value value = compute();
        keep(std::move(key), value);
        return value;
    }

private:
    std::size_t capacity_;
    mutable std::mutex mutex_;
    std::unordered_map<std::string, Value> values_;
};

}  // namespace marktbote
