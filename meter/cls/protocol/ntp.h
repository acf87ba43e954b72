// One exchange of SNTP (RFC 5905), as chapter 7 of the detail specification has it.
#pragma once

#include "base/clock.h"

namespace marktbote::cls::ntp {

constexpr std::size_t messageSize = 48;
constexpr std::size_t nonceSize = 8;
constexpr Duration longestRoundTrip = std::chrono::seconds(9);

/// It tells nothing of our clock: the transmit timestamp is `nonce`, which the server echoes.
std::string request(std::string_view nonce);

struct Sample {
    /// The true time at which the answer arrived.
    Time time;
    Duration roundTrip;
    /// How far `time` can be from the reference clock at most.
    Duration maxError;
};

/// Times from 2024 to 2099 are understood, across the end of NTP's first era in 2036. Throws BadInput for an answer
/// that must be ignored.
Sample readAnswer(std::string_view answer, std::string_view nonce, Duration roundTrip);

}  // namespace marktbote::cls::ntp
