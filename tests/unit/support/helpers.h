// What most unit tests need.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/spool.h"

namespace marktbote::test {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

/// With so little memory that even small inputs take the path through a file.
inline SpoolSpace smallSpool() {
    return {.directory = std::filesystem::temp_directory_path(), .memoryLimit = 300};
}

inline Time at(std::string_view text) {
    return requireTime(text, "the test's time");
}

inline std::string collect(const std::function<void(const Sink&)>& produce) {
    std::string all;
    produce([&](std::string_view piece) { all += piece; });
    return all;
}

/// The text of the failure, or "no failure".
template <typename Failure = BadInput, typename Action>
std::string failureOf(const Action& action) {
    try {
        action();
    } catch (const Failure& failure) {
        return failure.what();
    }
    return "no failure";
}

}  // namespace marktbote::test
