// Puts a second core to work on a large file.
#pragma once

#include <cstdint>
#include <future>

namespace marktbote {

/// Starts `work` on a thread of its own if it goes through enough bytes to be worth one. Otherwise, and where the
/// system has no thread to give, it runs when its result is asked for. Destroying the result waits for the thread.
template <typename Work>
auto inBackground(std::uint64_t bytes, Work work) {
    constexpr std::uint64_t worthAThread = std::uint64_t{256} * 1024;
    const auto policy = bytes >= worthAThread ? std::launch::async | std::launch::deferred : std::launch::deferred;
    return std::async(policy, std::move(work));
}

}  // namespace marktbote
