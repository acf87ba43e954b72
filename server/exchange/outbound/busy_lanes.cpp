#include "server/exchange/outbound/busy_lanes.h"

#include <utility>

namespace marktbote {
namespace {

constexpr unsigned mostAhead = 28;
/// A lane claims ahead again only when this few are left, so that each claim brings many.
constexpr unsigned fewAhead = 12;
/// With a slower partner the last of those ahead would not get its turn in time, and the database is no burden anyway.
constexpr Duration quickTurn = std::chrono::milliseconds(100);
constexpr Duration staysQuick = std::chrono::seconds(1);

}  // namespace

bool BusyLanes::enter(const std::string& lease, const Message& sent) {
    const std::lock_guard lock(mutex_);
    const auto lane = lanes_.try_emplace(db::laneOf(sent)).first;
    sends_.emplace(lease, Send{lane});
    return ++lane->second.sends > room_;
}

bool BusyLanes::awaitTurn(const std::string& lease, Duration patience) {
    std::unique_lock lock(mutex_);
    Send& send = sends_.at(lease);
    if (send.turnBegan) {
        return true;
    }
    Lane& lane = send.lane->second;
    std::condition_variable called;
    lane.line.push_back(&called);
    const bool hasTurn =
        called.wait_for(lock, patience, [&] { return lane.line.front() == &called && lane.turns < room_; });
    lane.line.remove(&called);
    if (hasTurn) {
        ++lane.turns;
        send.turnBegan = deadlineIn(Duration::zero());
    }
    if (!lane.line.empty() && lane.turns < room_) {
        lane.line.front()->notify_one();
    }
    return hasTurn;
}

void BusyLanes::endTurn(const std::string& lease, bool isDelivered) {
    const std::lock_guard lock(mutex_);
    const auto send = sends_.find(lease);
    const auto began = send == sends_.end() ? std::nullopt : std::exchange(send->second.turnBegan, std::nullopt);
    if (!began) {
        return;
    }
    Lane& lane = send->second.lane->second;
    --lane.turns;
    lane.quickUntil = isDelivered && !hasPassed(*began + quickTurn) ? deadlineIn(staysQuick) : Deadline{};
    if (!lane.line.empty()) {
        lane.line.front()->notify_one();
    }
}

BusyLanes::Left BusyLanes::leave(const std::string& lease) {
    const std::lock_guard lock(mutex_);
    const auto send = sends_.extract(lease);
    if (!send) {
        return {};
    }
    Lane& lane = send.mapped().lane->second;
    --lane.sends;
    const bool makesRoom = lane.sends < room_ || mayClaimAhead(lane);
    return {makesRoom, makesRoom && std::exchange(lane.isAwaited, false)};
}

bool BusyLanes::makeWait(const Message& queued) {
    const std::lock_guard lock(mutex_);
    const auto lane = lanes_.find(db::laneOf(queued));
    if (lane == lanes_.end() || lane->second.sends < room_) {
        return false;
    }
    lane->second.isAwaited = true;
    return true;
}

unsigned BusyLanes::count() {
    const std::lock_guard lock(mutex_);
    // A lane without sends was kept only to remember that it is quick.
    std::erase_if(lanes_, [](const auto& lane) { return lane.second.sends == 0 && hasPassed(lane.second.quickUntil); });
    unsigned count = 0;
    for (const auto& [name, lane] : lanes_) {
        count += std::min(lane.sends, room_);
    }
    return count;
}

bool BusyLanes::mayClaimAhead(const Lane& lane) const {
    return lane.sends <= room_ + fewAhead && !hasPassed(lane.quickUntil);
}

db::ClaimAhead BusyLanes::claimAhead() {
    const std::lock_guard lock(mutex_);
    db::ClaimAhead ahead{.depth = room_ + mostAhead};
    unsigned waiting = 0;
    for (const auto& [name, lane] : lanes_) {
        waiting += lane.sends - std::min(lane.sends, room_);
        if (mayClaimAhead(lane)) {
            ahead.lanes.push_back(name);
        }
    }
    // Each of them has a thread, so all lanes together get no more than one may.
    if (waiting > fewAhead || ahead.lanes.empty()) {
        return {};
    }
    for (const auto& [lease, send] : sends_) {
        ahead.ownLeases.push_back(lease);
    }
    return ahead;
}

}  // namespace marktbote
