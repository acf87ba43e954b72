#include "base/german_clock.h"

#include <fmt/core.h>

namespace marktbote {

Time toGermanWallClock(Time moment) {
    using namespace std::chrono;
    // Summer time runs between the last Sundays of March and October, from and until 01:00 UTC.
    const year thisYear = year_month_day(floor<days>(moment)).year();
    const Time summerStart = sys_days(thisYear / March / Sunday[last]) + 1h;
    const Time summerEnd = sys_days(thisYear / October / Sunday[last]) + 1h;
    return moment + (summerStart <= moment && moment < summerEnd ? 2h : 1h);
}

Time fromGermanWallClock(Time wallClock) {
    const Time inWinter = wallClock - std::chrono::hours(1);
    return toGermanWallClock(inWinter) == wallClock ? inWinter : wallClock - std::chrono::hours(2);
}

std::string formatGermanTime(Time moment) {
    const Time wallClock = toGermanWallClock(moment);
    const bool isSummer = wallClock - moment > std::chrono::hours(1);
    const std::string timeOfDay = formatTime(wallClock).substr(11, 8);
    return fmt::format("{}, {} {}", formatGermanDay(moment), timeOfDay, isSummer ? "MESZ" : "MEZ");
}

std::string formatGermanDay(Time moment) {
    const std::chrono::year_month_day day(std::chrono::floor<std::chrono::days>(toGermanWallClock(moment)));
    return fmt::format("{:02}.{:02}.{:04}", static_cast<unsigned>(day.day()), static_cast<unsigned>(day.month()),
                       static_cast<int>(day.year()));
}

}  // namespace marktbote
