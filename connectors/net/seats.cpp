#include "connectors/net/seats.h"

#include <algorithm>
#include <utility>

#include "base/ip_range.h"

namespace marktbote::net {

Seats::Outcome Seats::take(const std::shared_ptr<Stream>& newcomer) {
    seats_.remove_if([](const Seat& seat) { return seat.stream.expired(); });
    const std::string network = IpRange::networkOf(newcomer->remoteAddress());
    const bool hasItsShare = std::cmp_greater_equal(std::ranges::count(seats_, network, &Seat::network), perAddress_);
    const bool isFull = hasItsShare || seats_.size() >= inAll_;
    if (isFull && !evictSlowest(hasItsShare ? std::optional(network) : std::nullopt)) {
        return Outcome::None;
    }
    seats_.push_back({newcomer, network});
    return isFull ? Outcome::Freed : Outcome::Free;
}

bool Seats::evictSlowest(const std::optional<std::string>& network) {
    // One that has been at work may pause for this long, as between two messages.
    const Deadline stillAtWork = std::chrono::steady_clock::now() - std::chrono::seconds(1);
    auto slowest = seats_.end();
    Deadline earliest = Deadline::max();
    for (auto seat = seats_.begin(); seat != seats_.end(); ++seat) {
        const auto stream = !network || seat->network == *network ? seat->stream.lock() : nullptr;
        const auto quiet = stream ? stream->quiet() : std::nullopt;
        if (quiet && quiet->since < earliest && (quiet->fromTheStart || quiet->since < stillAtWork)) {
            slowest = seat;
            earliest = quiet->since;
        }
    }
    if (slowest == seats_.end()) {
        return false;
    }
    if (const auto stream = slowest->stream.lock()) {
        stream->cutOff();
    }
    seats_.erase(slowest);
    return true;
}

}  // namespace marktbote::net
