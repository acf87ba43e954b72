// SOCKSv5 (RFC 1928) with the method TLS, as chapter 4 of the detail specification has it. Failures throw BadInput.
//
// After the choice of the method, every TLS record travels in a frame: 0x01, the stage, and two bytes of length.
// CONNECT and its reply are the first data within TLS.
#pragma once

#include <optional>

#include "base/bytes.h"

namespace marktbote::cls::socks {

constexpr std::string_view greeting = "\x05\x01\x06";
constexpr std::size_t methodChoiceSize = 2;

void checkMethodChoice(std::string_view answer);

/// Letters in lower case, digits, hyphens and dots, and at most 63 of them.
bool isProxyId(std::string_view name);

std::string connectRequest(std::string_view proxyId, std::uint16_t port);

/// How many more bytes the reply has at least; 0 once it is whole. Throws if it is a refusal.
std::size_t missingOfReply(std::string_view start);

enum class Stage : char { Handshake = 1, Options = 2, Data = 3, Closing = 4 };

/// Appends a frame for each of these whole TLS records.
void appendFrames(std::string_view records, Stage stage, std::string& frames);
void appendFrame(std::string_view content, Stage stage, std::string& frames);

/// Takes frames off a stream that may be cut anywhere.
class Unframer {
public:
    void take(std::string_view bytes, const Sink& records);

    /// The other side has sent a whole frame of the closing handshake, and it was empty.
    bool hasClosedWithoutAlert() const { return hasClosedWithoutAlert_; }
    bool isClosing() const { return isClosing_; }

private:
    void startFrame();

    std::string header_;
    std::size_t contentLeft_ = 0;
    bool isClosing_ = false;
    bool hasClosedWithoutAlert_ = false;
};

}  // namespace marktbote::cls::socks
