#include "base/clock.h"

#include <fmt/core.h>

#include <array>

#include "base/enum_names.h"
#include "base/error.h"
#include "base/text.h"

namespace marktbote {
namespace {

using namespace std::chrono;

struct Civil {
    int year;
    unsigned month;
    unsigned day;
    unsigned weekday;
    hh_mm_ss<Duration> clock;
};

Civil toCivil(Time time) {
    const auto midnight = floor<days>(time);
    const year_month_day date(midnight);
    return {static_cast<int>(date.year()), static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
            weekday(midnight).c_encoding(), hh_mm_ss(time - midnight)};
}

std::string formatClock(const Civil& civil) {
    return fmt::format("{:02}:{:02}:{:02}", civil.clock.hours().count(), civil.clock.minutes().count(),
                       civil.clock.seconds().count());
}

/// Takes a time apart from the left. After a mismatch it yields zeros, and succeeded() stays false.
class TimeScanner {
public:
    explicit TimeScanner(std::string_view text) : rest_(text) {}

    unsigned number(std::size_t digits, unsigned maximum) {
        const auto value = rest_.size() >= digits ? parseUnsigned(rest_.substr(0, digits)) : std::nullopt;
        if (!value || *value > maximum) {
            failed_ = true;
            return 0;
        }
        rest_.remove_prefix(digits);
        return static_cast<unsigned>(*value);
    }

    bool skip(std::string_view anyOf) {
        const bool found = !rest_.empty() && anyOf.find(rest_.front()) != std::string_view::npos;
        rest_.remove_prefix(found ? 1 : 0);
        return found;
    }

    void expect(std::string_view anyOf) { failed_ = !skip(anyOf) || failed_; }

    Duration hoursAndMinutes() {
        const hours hour(number(2, 23));
        expect(":");
        return hour + minutes(number(2, 59));
    }

    Duration fraction() {
        Duration sum{0};
        for (unsigned weight = 100; !rest_.empty() && isDigit(rest_.front()); weight /= 10) {
            sum += Duration(number(1, 9) * weight);
        }
        return sum;
    }

    Duration zoneOffset() {
        if (skip("Zz")) {
            return Duration{0};
        }
        if (skip("-")) {
            return -hoursAndMinutes();
        }
        // A plus sign that was not escaped in a query arrives as a space.
        expect("+ ");
        return hoursAndMinutes();
    }

    bool succeeded() const { return !failed_ && rest_.empty(); }

private:
    std::string_view rest_;
    bool failed_ = false;
};

}  // namespace

Deadline deadlineIn(Duration wait) {
    return steady_clock::now() + wait;
}

bool hasPassed(Deadline deadline) {
    return steady_clock::now() >= deadline;
}

Time SystemClock::now() const {
    return floor<Duration>(system_clock::now());
}

std::string formatTime(Time time) {
    const Civil civil = toCivil(time);
    return fmt::format("{:04}-{:02}-{:02}T{}.{:03}Z", civil.year, civil.month, civil.day, formatClock(civil),
                       civil.clock.subseconds().count());
}

std::string formatHttpDate(Time time) {
    constexpr auto dayNames = words("Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat");
    constexpr auto monthNames =
        words("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec");
    const Civil civil = toCivil(time);
    return fmt::format("{}, {:02} {} {:04} {} GMT", dayNames.at(civil.weekday), civil.day,
                       monthNames.at(civil.month - 1), civil.year, formatClock(civil));
}

std::string formatCompactDay(Time time) {
    const Civil civil = toCivil(time);
    return fmt::format("{:04}{:02}{:02}", civil.year, civil.month, civil.day);
}

std::optional<Time> parseTime(std::string_view text) {
    TimeScanner scanner(text);
    const year inYear(static_cast<int>(scanner.number(4, 9998)));
    scanner.expect("-");
    const month inMonth(scanner.number(2, 12));
    scanner.expect("-");
    const year_month_day date(inYear, inMonth, day(scanner.number(2, 31)));
    Duration sinceMidnight{0};
    if (scanner.skip("Tt ")) {
        sinceMidnight = scanner.hoursAndMinutes();
        if (scanner.skip(":")) {
            sinceMidnight += seconds(scanner.number(2, 60));
        }
        if (scanner.skip(".")) {
            sinceMidnight += scanner.fraction();
        }
        sinceMidnight -= scanner.zoneOffset();
    }
    if (!scanner.succeeded() || !date.ok()) {
        return std::nullopt;
    }
    // The bounds hold in UTC, so that whatever is accepted can be read again once it is written.
    const Time time = sys_days(date) + sinceMidnight;
    const bool isInBounds = time >= sys_days(1900y / January / 1) && time < sys_days(9999y / January / 1);
    return isInBounds ? std::optional(time) : std::nullopt;
}

Time requireTime(std::string_view text, std::string_view field) {
    if (const auto time = parseTime(text)) {
        return *time;
    }
    throw BadInput(say("base.not-a-time", {{"field", field}, {"given", inQuotes(text)}}));
}

std::optional<Duration> parseDuration(std::string_view text) {
    constexpr std::array<std::pair<std::string_view, Duration>, 6> units{
        {{"ms", 1ms}, {"s", 1s}, {"m", 1min}, {"h", 1h}, {"d", 24h}, {"y", 365 * 24h + 6h}}};
    constexpr Duration longest = 100 * units.back().second;
    for (const auto& [suffix, unit] : units) {
        if (!text.ends_with(suffix)) {
            continue;
        }
        const auto count = parseUnsigned(trim(text.substr(0, text.size() - suffix.size())));
        if (count && *count <= static_cast<std::uint64_t>(longest / unit)) {
            return unit * static_cast<Duration::rep>(*count);
        }
    }
    return std::nullopt;
}

}  // namespace marktbote
