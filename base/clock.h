// Time, in UTC and to the millisecond. Code asks a Clock that it was given, so a test can be in next year at once.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace marktbote {

using Duration = std::chrono::milliseconds;
using Time = std::chrono::sys_time<Duration>;

/// For waits and time-outs, which must not follow the wall clock.
using Deadline = std::chrono::steady_clock::time_point;
Deadline deadlineIn(Duration wait);
bool hasPassed(Deadline deadline);

class Clock {
public:
    virtual ~Clock() = default;
    virtual Time now() const = 0;
};

class SystemClock final : public Clock {
public:
    Time now() const override;
};

/// "2026-12-20T10:27:45.702Z"
std::string formatTime(Time time);
/// "Sun, 20 Dec 2026 10:27:45 GMT"
std::string formatHttpDate(Time time);
/// "20261220"
std::string formatCompactDay(Time time);

/// RFC 3339. The seconds may be left out, as schedules do, and a date alone means its start in UTC.
std::optional<Time> parseTime(std::string_view text);
/// As parseTime, but throws BadInput that names `field`.
Time requireTime(std::string_view text, std::string_view field);

/// "500ms", "30s", "15m", "2h", "3d", "10y". A year has 365¼ days.
std::optional<Duration> parseDuration(std::string_view text);

}  // namespace marktbote
