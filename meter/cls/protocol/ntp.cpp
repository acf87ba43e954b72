#include "meter/cls/protocol/ntp.h"

#include <algorithm>

#include "base/error.h"
#include "meter/cls/protocol/octets.h"

namespace marktbote::cls::ntp {
namespace {

using namespace std::chrono;

constexpr std::size_t rootDelayAt = 4;
constexpr std::size_t rootDispersionAt = 8;
constexpr std::size_t originAt = 24;
constexpr std::size_t receiveAt = 32;
constexpr std::size_t transmitAt = 40;

constexpr Time firstEra = sys_days(1900y / January / 1);
constexpr Time earliest = sys_days(2024y / January / 1);
constexpr Time latest = sys_days(2100y / January / 1);

/// The seconds since 1900 start again every 136 years, so a count that would lie before `earliest` is of the next era.
Time timestampAt(std::string_view answer, std::size_t offset) {
    const seconds count(numberAt(answer, offset, 4));
    const Duration fraction(numberAt(answer, offset + 4, 4) * 1000 >> 32U);
    const Time time = firstEra + count + fraction;
    return time < earliest ? time + seconds(std::int64_t{1} << 32U) : time;
}

Duration spanAt(std::string_view answer, std::size_t offset) {
    return Duration(numberAt(answer, offset, 4) * 1000 >> 16U);
}

void checkHeader(std::string_view answer) {
    if (answer.size() != messageSize) {
        throw BadInput(say("cls.ntp-size", {{"size", answer.size()}}));
    }
    const std::uint64_t flags = numberAt(answer, 0, 1);
    const std::uint64_t leap = flags >> 6U;
    const std::uint64_t version = flags >> 3U & 7U;
    const std::uint64_t mode = flags & 7U;
    const std::uint64_t stratum = numberAt(answer, 1, 1);
    if (version < 4 || mode != 4) {
        throw BadInput(say("cls.ntp-form", {{"version", version}, {"mode", mode}}));
    }
    if (leap == 3 || stratum == 0 || stratum > 15) {
        throw BadInput(say("cls.ntp-unsynchronised"));
    }
}

}  // namespace

std::string request(std::string_view nonce) {
    constexpr char clientOfVersion4 = 0x23;
    constexpr char unknownPrecision = 32;
    std::string message(transmitAt, '\0');
    message[0] = clientOfVersion4;
    message[3] = unknownPrecision;
    return message + std::string(nonce);
}

Sample readAnswer(std::string_view answer, std::string_view nonce, Duration roundTrip) {
    if (roundTrip > longestRoundTrip) {
        throw BadInput(say("cls.ntp-late"));
    }
    checkHeader(answer);
    if (answer.substr(originAt, nonceSize) != nonce) {
        throw BadInput(say("cls.ntp-origin"));
    }
    const Time transmitted = timestampAt(answer, transmitAt);
    if (numberAt(answer, transmitAt, 8) == 0 || transmitted >= latest) {
        throw BadInput(say("cls.ntp-range"));
    }
    const Duration inServer = std::clamp(transmitted - timestampAt(answer, receiveAt), Duration::zero(), roundTrip);
    const Duration oneWay = (roundTrip - inServer) / 2;
    return {transmitted + oneWay, roundTrip,
            oneWay + spanAt(answer, rootDelayAt) / 2 + spanAt(answer, rootDispersionAt)};
}

}  // namespace marktbote::cls::ntp
