#include "base/backoff.h"

#include <algorithm>
#include <random>

namespace marktbote {

Duration backoff(unsigned failures, Duration longest) {
    const unsigned doublings = std::clamp(failures, 1U, 30U) - 1;
    const Duration full = std::min<Duration>(std::chrono::seconds(std::int64_t{1} << doublings), longest);
    return randomBetween(full * 3 / 4, full);
}

Duration randomBetween(Duration shortest, Duration longest) {
    std::random_device random;
    return Duration(std::uniform_int_distribution(shortest.count(), longest.count())(random));
}

}  // namespace marktbote
