#include "server/exchange/outbound/busy_lanes.h"

#include <gtest/gtest.h>

namespace marktbote {
namespace {

TEST(BusyLanes, AFileWaitsOnlyBehindAFullLaneOfItsOwnAndIsRememberedOnce) {
    const Message bulk{.to = "4012345393651", .domain = Domain::Market};
    BusyLanes lanes(2);
    lanes.enter(bulk);
    EXPECT_FALSE(lanes.makeWait(bulk));
    lanes.enter(bulk);
    EXPECT_FALSE(lanes.makeWait({.to = bulk.to, .domain = Domain::Redispatch}));
    EXPECT_FALSE(lanes.makeWait({.to = "9900123400007", .domain = Domain::Market}));
    EXPECT_TRUE(lanes.makeWait(bulk));
    EXPECT_TRUE(lanes.leave(bulk));
    EXPECT_FALSE(lanes.makeWait(bulk));
    EXPECT_FALSE(lanes.leave(bulk));
}

}  // namespace
}  // namespace marktbote
