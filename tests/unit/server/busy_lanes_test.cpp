#include "server/exchange/outbound/busy_lanes.h"

#include <future>

#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

Message bulkFile() {
    return {.to = "4012345393651", .domain = Domain::Market};
}

TEST(BusyLanes, AFileWaitsOnlyBehindAFullLaneOfItsOwnAndIsRememberedOnce) {
    const Message bulk = bulkFile();
    BusyLanes lanes(2);
    lanes.enter("first", bulk);
    EXPECT_FALSE(lanes.makeWait(bulk));
    lanes.enter("second", bulk);
    EXPECT_FALSE(lanes.makeWait({.to = bulk.to, .domain = Domain::Redispatch}));
    EXPECT_FALSE(lanes.makeWait({.to = "9900123400007", .domain = Domain::Market}));
    EXPECT_TRUE(lanes.makeWait(bulk));
    EXPECT_TRUE(lanes.leave("first").isAwaited);
    EXPECT_FALSE(lanes.leave("first").makesRoom);
    EXPECT_FALSE(lanes.makeWait(bulk));
    EXPECT_FALSE(lanes.leave("second").isAwaited);
}

TEST(BusyLanes, OneThatIsClaimedAheadWaitsForItsTurnAndTakesNoThreadFromOthers) {
    BusyLanes lanes(1);
    EXPECT_FALSE(lanes.enter("first", bulkFile()));
    EXPECT_TRUE(lanes.enter("second", bulkFile()));
    EXPECT_EQ(lanes.count(), 1U);
    EXPECT_TRUE(lanes.awaitTurn("first", Duration::zero()));
    EXPECT_FALSE(lanes.awaitTurn("second", Duration(1)));
    auto second = std::async(std::launch::async, [&] { return lanes.awaitTurn("second", std::chrono::minutes(1)); });
    lanes.endTurn("first", true);
    EXPECT_TRUE(second.get());
}

TEST(BusyLanes, AFailureEndsClaimingAhead) {
    BusyLanes lanes(1);
    lanes.enter("first", bulkFile());
    EXPECT_THAT(lanes.claimAhead().lanes, IsEmpty());
    // A busy machine can make any one turn too slow.
    for (int tries = 0; tries < 100 && lanes.claimAhead().lanes.empty(); ++tries) {
        lanes.awaitTurn("first", Duration::zero());
        lanes.endTurn("first", true);
    }
    EXPECT_THAT(lanes.claimAhead().ownLeases, ElementsAre("first"));
    lanes.awaitTurn("first", Duration::zero());
    lanes.endTurn("first", false);
    EXPECT_THAT(lanes.claimAhead().lanes, IsEmpty());
}

}  // namespace
}  // namespace marktbote::test
