#include "server/runtime/news.h"

#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

TEST(News, ReachesEachListenerUntilItsSubscriptionIsDropped) {
    Topic<std::string> topic;
    std::vector<std::string> heard;
    topic.publish("before");
    Subscription first = topic.subscribe([&](const std::string& fact) { heard.push_back("first " + fact); });
    const Subscription second = topic.subscribe([&](const std::string& fact) { heard.push_back("second " + fact); });
    topic.publish("a");
    first.reset();
    topic.publish("b");
    EXPECT_THAT(heard, ElementsAre("first a", "second a", "second b"));
}

}  // namespace
}  // namespace marktbote::test
