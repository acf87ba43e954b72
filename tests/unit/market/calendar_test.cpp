#include "market/calendar.h"

#include "market/german_time.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

Day day(const std::string& text) {
    return std::chrono::floor<std::chrono::days>(at(text));
}

TEST(Calendar, CountsFromTheDayAfter) {
    const std::vector<std::tuple<std::string, int, std::string>> cases{
        {"2016-07-04", 10, "2016-07-18"}, {"2023-10-31", 18, "2023-11-28"}, {"2023-07-31", 42, "2023-09-29"},
        {"2025-05-07", 1, "2025-05-09"},  {"2025-06-05", 1, "2025-06-10"},  {"2026-11-17", 1, "2026-11-19"},
        {"2026-12-20", 1, "2026-12-21"},  {"2026-12-23", 1, "2026-12-28"},  {"2026-12-30", 3, "2027-01-07"},
        {"2027-03-25", 1, "2027-03-30"},  {"2027-05-05", 3, "2027-05-11"},  {"2027-01-15", -10, "2026-12-29"},
        {"2027-04-01", -10, "2027-03-16"}};
    for (const auto& [start, count, result] : cases) {
        EXPECT_EQ(formatDay(Calendar().add(day(start), count)), result) << start << " " << count;
    }
}

TEST(Calendar, KnowsTheHolidaysOfEveryStateAndOfNoCity) {
    for (const char* working : {"2025-08-08", "2026-05-08", "2027-02-08", "2018-03-08"}) {
        EXPECT_TRUE(Calendar().isWorkingDay(day(working))) << working;
    }
    // The last two are Easter Mondays for which Gauss's first rule is a week out.
    for (const char* holiday : {"2025-08-15", "2026-06-04", "2027-03-08", "2027-09-20", "2049-04-19", "2076-04-20"}) {
        EXPECT_FALSE(Calendar().isWorkingDay(day(holiday))) << holiday;
    }
    EXPECT_EQ(formatDay(Calendar().add(day("2025-12-31"), 249)), "2026-12-30");
    EXPECT_EQ(formatDay(Calendar().add(day("2026-12-31"), 248)), "2027-12-30");
}

TEST(Calendar, TakesExtraHolidays) {
    EXPECT_EQ(formatDay(Calendar({day("2026-12-28")}).add(day("2026-12-23"), 1)), "2026-12-29");
}

TEST(Calendar, DaysAreThoseOfGermany) {
    EXPECT_EQ(Calendar().after(at("2026-12-21T22:59:59Z"), 3), at("2026-12-28T23:00Z"));
    EXPECT_EQ(Calendar().after(at("2026-12-21T23:00:00Z"), 3), at("2026-12-29T23:00Z"));
    EXPECT_EQ(Calendar().after(at("2027-03-24T12:00Z"), 3), at("2027-03-31T22:00Z"));
}

TEST(GermanTime, RefusesADayThatBeginsBeforeTheEarliestTime) {
    EXPECT_EQ(requireMarketTime("1900-01-02", "validFrom"), at("1900-01-01T23:00Z"));
    EXPECT_THAT(failureOf([] { requireMarketTime("1900-01-01", "validFrom"); }), HasSubstr("validFrom"));
}

}  // namespace
}  // namespace marktbote::test
