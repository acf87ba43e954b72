#include <poll.h>
#include <sys/socket.h>

#include <array>

#include "db/url.h"
#include "db/watchdog.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::test {
namespace {

using namespace std::chrono_literals;

struct SilentServer {
    SilentServer() {
        std::array<int, 2> ends{};
        EXPECT_EQ(::socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()), 0);
        ours = Descriptor(ends[0]);
        theirs = Descriptor(ends[1]);
    }

    bool endsWaitWithin(Duration patience) const {
        pollfd socket{.fd = ours.number(), .events = POLLIN};
        return ::poll(&socket, 1, static_cast<int>(patience.count())) == 1;
    }

    Descriptor ours;
    Descriptor theirs;
};

TEST(Watchdog, EndsAWaitThoughAnEarlierOneHadMoreTime) {
    const SilentServer server;
    db::Watchdog watchdog(server.ours.number());
    watchdog.arm(1h);
    watchdog.disarm();
    watchdog.arm(10ms);
    EXPECT_TRUE(server.endsWaitWithin(30s));
    EXPECT_TRUE(watchdog.hasTimedOut());
}

TEST(Watchdog, DoesNotHoldAnEarlierDeadlineAgainstALaterWait) {
    const SilentServer server;
    db::Watchdog watchdog(server.ours.number());
    watchdog.arm(200ms);
    watchdog.disarm();
    watchdog.arm(1h);
    EXPECT_FALSE(server.endsWaitWithin(300ms));
    EXPECT_FALSE(watchdog.hasTimedOut());
}

TEST(DatabaseUrl, KeepsEveryCharacterOfAPassword) {
    const db::ConnectionSettings settings = db::parseDatabaseUrl("postgresql://wir:a'b%5C%20c=@db/mako");
    EXPECT_EQ(settings.at("password"), "a'b\\ c=");
    EXPECT_EQ(db::parseDatabaseUrl(db::connectionStringOf(settings)), settings);
}

TEST(DatabaseUrl, MayBeABareName) {
    EXPECT_THAT(db::parseDatabaseUrl("mako"), ElementsAre(std::pair("dbname", "mako")));
}

}  // namespace
}  // namespace marktbote::test
