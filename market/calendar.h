// The market's working days (Werktage), in which the deadlines of the RzÜ count.
//
// A holiday of any one state is a holiday for all, and so are 24 and 31 December. Counting starts on the day after the
// event. Days are those of Germany.
#pragma once

#include <set>

#include "base/clock.h"

namespace marktbote {

using Day = std::chrono::sys_days;

Day dayOf(Time moment);
Time startOf(Day day);
/// "2026-12-24"
std::string formatDay(Day day);

class Calendar {
public:
    Calendar() = default;
    /// For days that the BDEW or a state declares after this version was made.
    explicit Calendar(std::set<Day> extraHolidays) : extraHolidays_(std::move(extraHolidays)) {}

    bool isWorkingDay(Day day) const;
    /// The working day that is so many of them later, or with a negative count earlier.
    Day add(Day day, int workingDays) const;
    /// The working days after `from`, up to and with `to`. Negative if that is earlier.
    int count(Day from, Day to) const;
    /// When so many whole working days have passed.
    Time after(Time event, int workingDays) const;

private:
    std::set<Day> extraHolidays_;
};

}  // namespace marktbote
