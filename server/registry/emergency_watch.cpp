#include "server/registry/emergency_watch.h"

#include <fmt/core.h>

#include "market/term_phrases.h"

namespace marktbote {

EmergencyWatch::EmergencyWatch(const Registry& registry, const Clock& clock, const Log& log)
    : registry_(registry), clock_(clock), log_(log), watcher_("watching emergencies", log, [this] {
          look();
          return std::chrono::seconds(1);
      }) {}

void EmergencyWatch::look() {
    const std::lock_guard lock(mutex_);
    const auto snapshot = registry_.current();
    for (const Emergency& emergency : snapshot->emergencies()) {
        const std::string start = fmt::format("the emergency mode for {} (RzÜ 4.2.2)", emergency.partner.text());
        if (!emergency.holdsAt(clock_.now())) {
            if (inForce_.erase(emergency.id) > 0) {
                log_.warning(fmt::format("{} has ended at {}", start, formatTime(emergency.until)));
            }
        } else if (inForce_.insert(emergency.id).second) {
            log_.warning(fmt::format("{} holds until {}: {} schedules may go without {}. The reason: {}", start,
                                     formatTime(emergency.until), emergency.coversSending ? "its and our" : "its",
                                     sayTerm(emergency.waiver).text(), emergency.reason));
        }
    }
}

}  // namespace marktbote
