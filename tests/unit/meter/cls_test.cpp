#include <set>

#include "meter/cls/door_guard.h"
#include "meter/cls/protocol/mdns.h"
#include "meter/cls/protocol/ntp.h"
#include "meter/cls/protocol/socks.h"
#include "meter/cls/protocol/version.h"
#include "meter/cls/proxy_channel.h"
#include "tests/unit/support/helpers.h"

namespace marktbote::cls {
namespace {

using namespace std::chrono_literals;
using namespace std::string_literals;
using namespace test;

TEST(ClsVersion, RanksAsTheExampleOfSemanticVersioning) {
    const std::vector<std::string> rising{"1.0.0-alpha",  "1.0.0-alpha.1", "1.0.0-alpha.beta", "1.0.0-beta",
                                          "1.0.0-beta.2", "1.0.0-beta.11", "1.0.0-rc.1",       "1.0.0",
                                          "1.9.0",        "1.10.0",        "2.0.0+1"};
    for (std::size_t one = 0; one < rising.size(); ++one) {
        for (std::size_t other = 0; other < rising.size(); ++other) {
            EXPECT_EQ(Version(rising[one]).isAbove(Version(rising[other])), one > other) << one << " " << other;
        }
    }
    for (const char* text : {"", "1", "1.0", "1.0.0.0", "01.0.0", "1.0.0-", "1.0.0-01", "1.0.0+", "v1.0.0", "1. 0.0"}) {
        EXPECT_THAT(failureOf([&] { return Version(text); }), HasSubstr("no version")) << text;
    }
}

TEST(ClsSocks, FramesMayBeCutAnywhere) {
    const std::string stream = "\1\1\0\2ab\1\2\0\0\1\3\0\3xyz\1\4\0\1!"s;
    for (std::size_t cut = 0; cut <= stream.size(); ++cut) {
        socks::Unframer unframer;
        const std::string records = collect([&](const Sink& sink) {
            unframer.take(stream.substr(0, cut), sink);
            unframer.take(stream.substr(cut), sink);
        });
        EXPECT_EQ(records, "abxyz!");
        EXPECT_TRUE(unframer.isClosing());
    }
}

TEST(ClsSocks, AReplyEndsWhereItsAddressSays) {
    for (const std::string& reply :
         {"\5\0\0\1"s + std::string(6, 'x'), "\5\0\0\4"s + std::string(18, 'x'), "\5\0\0\3\0xx"s, "\5\0\0\3\3emtxx"s}) {
        EXPECT_EQ(socks::missingOfReply(reply), 0);
        EXPECT_EQ(socks::missingOfReply(reply.substr(0, reply.size() - 1)), 1);
    }
    for (char code = 1; code <= 9; ++code) {
        EXPECT_THROW(socks::missingOfReply("\5"s + code), BadInput);
    }
}

TEST(ClsSocks, ThePauseAfterAFailureIsRandomFromFiveToSixtySeconds) {
    for (const unsigned failures : {1U, 2U, 3U, 4U, 40U}) {
        std::set<Duration> pauses;
        for (int draw = 0; draw < 300; ++draw) {
            pauses.insert(pauseAfterFailures(failures));
        }
        EXPECT_GE(*pauses.begin(), 5s);
        EXPECT_LE(*pauses.rbegin(), 60s);
        EXPECT_GT(pauses.size(), 200);
    }
}

std::string ntpAnswer(const std::string& received, const std::string& transmitted) {
    return "\x24\2"s + std::string(22, '\0') + "12345678" + received + transmitted;
}

TEST(ClsNtp, HalfTheWayIsAddedEvenAcrossTheEndOfTheEra) {
    const std::string answer = ntpAnswer("\xFF\xFF\xFF\xFF\x80\0\0\0"s, "\0\0\0\0\x80\0\0\0"s);
    EXPECT_EQ(ntp::readAnswer(answer, "12345678", 3s).time, at("2036-02-07T06:28:17.500Z"));
    EXPECT_EQ(ntp::readAnswer(answer, "12345678", 9s).maxError, 4s);
    EXPECT_THAT(failureOf([&] { ntp::readAnswer(answer, "12345678", 9001ms); }), HasSubstr("9 seconds"));
}

TEST(ClsNtp, AnAnswerThatBreaksOffIsBadInput) {
    for (std::size_t size = 0; size < ntp::messageSize; ++size) {
        EXPECT_THROW(ntp::readAnswer(std::string(size, '\x24'), "12345678", 1s), BadInput) << size;
    }
}

TEST(ClsNtp, ZeroIsNoTime) {
    const std::string zero(8, '\0');
    EXPECT_THROW(ntp::readAnswer(ntpAnswer(zero, zero), "12345678", 1s), BadInput);
}

TEST(ClsMdns, TakesOnlyLivingAddressesOfTheNameFromAnswersToOurQuery) {
    const std::string record = "\4SMGW\5local\0\0\1\x80\1\0\0\0\x78\0\4\x0A\0\0\1"s;
    const std::string answer = "\0\7\x84\0\0\0\0\1\0\0\0\0"s + record;
    const auto with = [&](std::size_t offset, char byte) {
        std::string changed = answer;
        changed[offset] = byte;
        return mdns::readAddresses(changed, "smgw.local", 7);
    };
    EXPECT_THAT(with(1, 7), ElementsAre("10.0.0.1"));
    EXPECT_THAT(with(1, 8), IsEmpty()) << "another ID";
    EXPECT_THAT(with(2, 0), IsEmpty()) << "a query";
    EXPECT_THAT(with(3, 3), IsEmpty()) << "an error";
    EXPECT_THAT(with(13, 'X'), IsEmpty()) << "another name";
    EXPECT_THAT(with(31, 0), IsEmpty()) << "a goodbye";
    EXPECT_THAT(with(33, 9), IsEmpty()) << "cut off";
    EXPECT_THAT(mdns::readAddresses(answer.substr(0, 12) + "\xC0\x0C" + record.substr(12), "smgw.local", 7), IsEmpty())
        << "a name that points at itself";
}

TEST(ClsDoorGuard, LimitsHandshakesAtOnceAndForgivesAfterThePause) {
    DoorGuard guard(Duration::zero());
    for (unsigned count = 0; count < DoorGuard::mostAtOnce; ++count) {
        EXPECT_EQ(guard.admit("10.0.0.1"), DoorGuard::Admission::Granted);
    }
    EXPECT_EQ(guard.admit("10.0.0.1"), DoorGuard::Admission::Busy);
    EXPECT_EQ(guard.admit("10.0.0.2"), DoorGuard::Admission::Granted);
    for (unsigned count = 1; count <= DoorGuard::mostAtOnce; ++count) {
        EXPECT_EQ(guard.leave("10.0.0.1", false), count == DoorGuard::mostFailures);
    }
    EXPECT_EQ(guard.admit("10.0.0.1"), DoorGuard::Admission::Granted);
}

}  // namespace
}  // namespace marktbote::cls
