#include "market/calendar.h"

#include <algorithm>
#include <array>

#include "market/german_time.h"

namespace marktbote {
namespace {

using namespace std::chrono;

constexpr std::array everyYear{January / 1,  January / 6,   May / 1,       August / 15,   October / 3,  October / 31,
                               November / 1, December / 24, December / 25, December / 26, December / 31};
/// Women's Day in Berlin, and Children's Day in Thuringia.
constexpr std::array since2019{March / 8, September / 20};
/// Good Friday, Easter Monday, Ascension, Whit Monday and Corpus Christi.
constexpr std::array daysFromEaster{-2, 1, 39, 50, 60};
/// Berlin's anniversaries, and the day that the BDEW took for the start of the 24-hour switch of supplier.
constexpr std::array once{2020y / May / 8, 2025y / May / 8, 2025y / June / 6, 2028y / June / 17};

/// Gauss's rule, as Lichtenberg has completed it.
Day easterSunday(year ofYear) {
    const int number = static_cast<int>(ofYear);
    const int century = number / 100;
    const int droppedLeapDays = (3 * century + 3) / 4;
    const int moonShift = 15 + droppedLeapDays - (8 * century + 13) / 25;
    const int moonCycle = number % 19;
    const int seed = (19 * moonCycle + moonShift) % 30;
    const Day fullMoon = Day(ofYear / March / 21) + days(seed - (seed + moonCycle / 11) / 29);
    const Day dayAfter = fullMoon + days(1);
    return dayAfter + (Sunday - weekday(dayAfter));
}

bool isHoliday(Day day) {
    const year_month_day date(day);
    const month_day inYear = date.month() / date.day();
    const Day lastPossible = date.year() / November / 22;
    const Day dayOfRepentance = lastPossible - (weekday(lastPossible) - Wednesday);
    return std::ranges::count(everyYear, inYear) > 0 ||
           (date.year() >= 2019y && std::ranges::count(since2019, inYear) > 0) ||
           std::ranges::count(daysFromEaster, (day - easterSunday(date.year())).count()) > 0 ||
           day == dayOfRepentance || std::ranges::count(once, date) > 0;
}

}  // namespace

Day dayOf(Time moment) {
    return floor<days>(toGermanWallClock(moment));
}

Time startOf(Day day) {
    // The clocks change after midnight, so midnight in UTC has the same offset as midnight in Germany.
    const Time inUtc = day;
    return inUtc - (toGermanWallClock(inUtc) - inUtc);
}

std::string formatDay(Day day) {
    const std::string time = formatTime(day);
    return time.substr(0, time.find('T'));
}

bool Calendar::isWorkingDay(Day day) const {
    return weekday(day) != Saturday && weekday(day) != Sunday && !isHoliday(day) && !extraHolidays_.contains(day);
}

Day Calendar::add(Day day, int workingDays) const {
    const days step(workingDays < 0 ? -1 : 1);
    for (int left = std::abs(workingDays); left > 0;) {
        day += step;
        left -= isWorkingDay(day) ? 1 : 0;
    }
    return day;
}

int Calendar::count(Day from, Day to) const {
    int workingDays = 0;
    for (Day day = std::max(from, to); day > std::min(from, to); day -= std::chrono::days(1)) {
        workingDays += isWorkingDay(day) ? 1 : 0;
    }
    return to < from ? -workingDays : workingDays;
}

Time Calendar::after(Time event, int workingDays) const {
    return startOf(add(dayOf(event), workingDays) + days(1));
}

}  // namespace marktbote
