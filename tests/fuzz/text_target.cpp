// Short texts: character sets, times, URLs, IP ranges and JSON.
#include <nlohmann/json.hpp>

#include "base/address.h"
#include "base/ip_range.h"
#include "base/json.h"
#include "base/text.h"
#include "market/german_time.h"
#include "tests/fuzz/checks.h"
#include "tests/fuzz/targets.h"

namespace marktbote::fuzz {
namespace {

void fuzzCharacterSets(const std::string& input) {
    ensureUtf8(toUtf8(input), "converted text");
    ensureUtf8(inQuotes(input), "a quoted value");
    ensure(std::ranges::none_of(printable(input), isControl), "printable text has no control character");
    ensureUtf8(decodeTextFile(input), "a decoded file");
    ensureUtf8(decodeWindowsText(input), "a decoded Windows file");
}

void fuzzTime(const std::string& input) {
    parseDuration(input);
    if (const auto time = parseTime(input)) {
        ensure(parseTime(formatTime(*time)) == time, "a time is read back as it was stored");
        formatHttpDate(fromGermanWallClock(toGermanWallClock(*time)));
    }
    const Time marketTime = requireMarketTime(input, "the input");
    ensure(parseTime(formatTime(marketTime)) == marketTime, "a market time is read back as it was stored");
}

void fuzzUrl(const std::string& input) {
    parseUrl(input);
    percentDecode(input);
    ensure(percentDecode(percentEncode(input)) == input, "percent escapes keep every byte");
    ensure(withoutCredentials(input).size() <= input.size(), "leaving out credentials adds nothing");
    if (const auto address = parseHostAndPort(input)) {
        const auto again = parseHostAndPort(address->text());
        ensure(again && again->host == address->host, "a host is read as it was written");
    }
}

void fuzzIpRange(const std::string& input) {
    IpRange::networkOf(input);
    const bool hasControl = std::ranges::any_of(input, isControl);
    ensure(!isIpAddress(input) || !hasControl, "nothing hides behind an address");
    if (const auto range = IpRange::parse(input)) {
        ensure(range->contains(input.substr(0, input.find('/'))), "a range contains its own address");
    }
}

void fuzzJson(const std::string& input) {
    const std::string written = toText(parseJson(input));
    ensureWithoutRefusal([&] { return toText(parseJson(written)) == written; }, "JSON is read as it was written");
}

}  // namespace

Parsers textParsers(const Fixture& /*fixture*/) {
    using namespace std::string_literals;
    return {{fuzzCharacterSets,
             {"\xEF\xBB\xBFZähler \x80\xE4", "\xFF\xFEZ\0\x3D\xD8\x00\xDE"s, "\0\0\xFE\xFF\0\0\0Z\0\x01\xF6\0"s}},
            {fuzzTime, {"2027-03-28T02:30:00.123+01:00", "1900-01-02", "9998-12-30T23:59:60-23:59", "15m"}},
            {fuzzUrl, {"https://user:secret@partner.invalid:8443/as2%20?a=b#c", "sftp://[::1]/in", "[::1]:443"}},
            {fuzzIpRange, {"192.0.2.0/24", "2001:db8::/32", "::ffff:192.0.2.1"}},
            {fuzzJson, {R"({"a":[1,-2.5e3,true,null,{"b":"\u00e4\n"}]})"}}};
}

}  // namespace marktbote::fuzz
