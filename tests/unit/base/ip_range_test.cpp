#include "base/ip_range.h"

#include <gtest/gtest.h>

namespace marktbote {
namespace {

bool isWithin(std::string_view address, std::string_view range) {
    return IpRange::parse(range).value().contains(address);
}

TEST(IpRange, EndsWhereItsPrefixSays) {
    EXPECT_TRUE(isWithin("192.0.2.127", "192.0.2.64/26"));
    EXPECT_FALSE(isWithin("192.0.2.128", "192.0.2.64/26"));
    EXPECT_FALSE(isWithin("192.0.2.63", "192.0.2.64/26"));
    EXPECT_FALSE(isWithin("192.0.2.8", "192.0.2.7"));
    EXPECT_TRUE(isWithin("2001:db8:ffff::1", "2001:DB8::/32"));
    EXPECT_FALSE(isWithin("2001:db9::1", "2001:db8::/32"));
    EXPECT_TRUE(isWithin("fe80::1%eth0", "fe80::/10"));
}

TEST(IpRange, KnowsIpv4OnAnIpv6Socket) {
    EXPECT_TRUE(isWithin("::ffff:192.0.2.7", "192.0.2.0/24"));
    EXPECT_FALSE(isWithin("2001:db8::1", "0.0.0.0/0"));
    EXPECT_FALSE(isWithin("", "::/0"));
}

TEST(IpRange, RefusesWhatIsNone) {
    for (const char* text :
         {"", "/8", "example.org", "192.0.2", "192.0.2.0/", "192.0.2.0/33", "::/129", "192.0.2.1:80"}) {
        EXPECT_FALSE(IpRange::parse(text)) << text;
    }
}

TEST(IpRange, OnePartyHoldsAnIpv4AddressOrAnIpv6Network) {
    EXPECT_EQ(IpRange::networkOf("192.0.2.7"), IpRange::networkOf("::ffff:192.0.2.7"));
    EXPECT_NE(IpRange::networkOf("192.0.2.7"), IpRange::networkOf("192.0.2.8"));
    EXPECT_EQ(IpRange::networkOf("2001:db8::1"), IpRange::networkOf("2001:db8::ffff:0:0:2"));
    EXPECT_NE(IpRange::networkOf("2001:db8::1"), IpRange::networkOf("2001:db8:0:1::1"));
}

}  // namespace
}  // namespace marktbote
