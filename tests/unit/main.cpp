#include <gtest/gtest.h>

#include <cstdlib>

int main(int count, char** arguments) {
    // A fixed seed, so that a failure can be repeated. RC_PARAMS="seed=N max_success=M" explores further.
    ::setenv("RC_PARAMS", "seed=20261220 max_success=200", 0);  // NOLINT(concurrency-mt-unsafe): no thread yet
    testing::InitGoogleTest(&count, arguments);
    return RUN_ALL_TESTS();
}
