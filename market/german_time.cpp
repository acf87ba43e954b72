#include "market/german_time.h"

#include "market/calendar.h"

namespace marktbote {

Time requireMarketTime(std::string_view text, std::string_view what) {
    const Time asIfUtc = requireTime(text, what);
    if (text.find(':') != std::string_view::npos) {
        return asIfUtc;
    }
    // A day in Germany begins on the day before in UTC, which may be earlier than any time that can be read again.
    return requireTime(formatTime(startOf(std::chrono::floor<std::chrono::days>(asIfUtc))), what);
}

}  // namespace marktbote
