#include "meter/cls/store/state.h"

#include <algorithm>
#include <ctime>

#include "base/files.h"
#include "base/text.h"

namespace marktbote::cls {

Duration timeSinceBoot() {
    timespec since{};
    static_cast<void>(::clock_gettime(CLOCK_BOOTTIME, &since));
    return std::chrono::floor<Duration>(std::chrono::seconds(since.tv_sec) + std::chrono::nanoseconds(since.tv_nsec));
}

std::string bootId() {
    static const std::string id(trim(readSmallFile("/proc/sys/kernel/random/boot_id")));
    return id;
}

bool State::knowsTime() const {
    return synchronisation && synchronisation->bootId == bootId();
}

Time State::now() const {
    return knowsTime() ? synchronisation->time + (timeSinceBoot() - synchronisation->sinceBoot) : SystemClock().now();
}

Certificates State::activeAnchors() const {
    Certificates active;
    for (const Anchor& anchor : anchors) {
        if (anchor.holdsAt(now())) {
            active.push_back(anchor.certificate);
        }
    }
    return active;
}

bool State::isOpenForPinning() const {
    // A clock that has fallen back must not keep the window open for years.
    const Time time = now();
    return pinning && pinning->from - std::chrono::minutes(1) <= time && time < pinning->until;
}

Version State::highestVersion() const {
    const Version own = Version::ofThisProgram();
    return !firmware.empty() && firmware.front().version.isAbove(own) ? firmware.front().version : own;
}

void State::openForPinning(Duration window) {
    pinning = PinningWindow{now(), now() + window};
}

void State::pin(const Certificate& certificate, Duration overlap) {
    std::erase_if(anchors, [&](const Anchor& anchor) { return anchor.certificate == certificate; });
    for (Anchor& anchor : anchors) {
        anchor.until = std::min(anchor.until.value_or(Time::max()), now() + overlap);
    }
    anchors.push_back({certificate, std::nullopt});
    pinning.reset();
}

bool State::hasLapsedEntries() const {
    return activeAnchors().size() < anchors.size() || (pinning && pinning->until <= now());
}

void State::dropLapsedEntries() {
    std::erase_if(anchors, [&](const Anchor& anchor) { return !anchor.holdsAt(now()); });
    if (pinning && pinning->until <= now()) {
        pinning.reset();
    }
}

void State::replaceCredential(Credential next) {
    // If there is one already, that is the last which the SMGW is known to accept.
    if (!previous) {
        previous = credential;
    }
    credential = std::move(next);
}

}  // namespace marktbote::cls
