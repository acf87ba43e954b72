#include "market/german_time.h"

#include "market/calendar.h"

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

Time requireMarketTime(std::string_view text, std::string_view what) {
    const Time asIfUtc = requireTime(text, what);
    if (text.find(':') != std::string_view::npos) {
        return asIfUtc;
    }
    // A day in Germany begins on the day before in UTC, which may be earlier than any time that can be read again.
    return requireTime(formatTime(startOf(std::chrono::floor<std::chrono::days>(asIfUtc))), what);
}

}  // namespace marktbote
