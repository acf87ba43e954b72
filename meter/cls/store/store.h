// The adapter's directory. The running adapter and the commands share it, each with a Store of its own.
//
// state.json is replaced in one step, and synced before a change returns. So after a power cut it has the state before
// a change or the state after it. Safe to use from several threads.
#pragma once

#include <memory>
#include <mutex>

#include "base/descriptor.h"
#include "meter/cls/store/settings.h"
#include "meter/cls/store/state.h"

namespace marktbote::cls {

class Store {
public:
    /// Finishes a change that was cut short. Throws NotFound for a directory without a state.
    explicit Store(const std::filesystem::path& directory);

    /// Throws Conflict if the directory has a state already.
    static void create(const std::filesystem::path& directory, const State& state);

    const std::filesystem::path& directory() const { return directory_; }
    std::filesystem::path settingsFile() const { return directory_ / "cls.toml"; }
    std::string settingsText() const;
    Settings settings() const;

    /// As it is on disk now.
    std::shared_ptr<const State> read() const;

    /// One change at a time, among all processes. If `edit` throws, nothing changes.
    void change(const std::function<void(State&)>& edit) const;

private:
    void write(const State& state) const;

    std::filesystem::path directory_;
    mutable std::mutex mutex_;
    /// Every channel asks once a second, and parsing keys is slow.
    mutable std::string lastText_;
    mutable std::shared_ptr<const State> lastState_;
};

/// Waits for an exclusive lock on a file, which is made if need be, and holds it until the result is closed.
Descriptor lockFile(const std::filesystem::path& file);

}  // namespace marktbote::cls
