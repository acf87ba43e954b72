#include "meter/cls/protocol/socks.h"

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "meter/cls/protocol/octets.h"

namespace marktbote::cls::socks {
namespace {

constexpr char socksVersion = 5;
constexpr char frameVersion = 1;
constexpr std::size_t frameHeaderSize = 4;

Phrase sayRefusal(std::uint64_t code) {
    switch (code) {
        case 2:
            return say("cls.socks-not-allowed");
        case 3:
        case 4:
        case 5:
        case 6:
            return say("cls.socks-unreachable", {{"code", code}});
        default:
            return say("cls.socks-failure", {{"code", code}});
    }
}

}  // namespace

void checkMethodChoice(std::string_view answer) {
    if (answer != "\x05\x06") {
        throw BadInput(say("cls.socks-method", {{"answer", toHex(answer)}}));
    }
}

bool isProxyId(std::string_view name) {
    constexpr std::size_t longest = 63;
    return !name.empty() && name.size() <= longest &&
           name.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-.") == std::string_view::npos;
}

std::string connectRequest(std::string_view proxyId, std::uint16_t port) {
    constexpr char connect = 1;
    constexpr char domainName = 3;
    const std::string head{socksVersion, connect, 0, domainName, static_cast<char>(proxyId.size())};
    return head + std::string(proxyId) + twoBytesOf(port);
}

std::size_t missingOfReply(std::string_view start) {
    // Up to the first byte of the address, which for a name is its length.
    constexpr std::size_t headSize = 5;
    if (!start.empty() && start[0] != socksVersion) {
        throw BadInput(say("cls.socks-reply"));
    }
    if (start.size() > 1 && start[1] != 0) {
        throw BadInput(sayRefusal(numberAt(start, 1, 1)));
    }
    if (start.size() < headSize) {
        return headSize - start.size();
    }
    const char addressType = start[3];
    if (addressType != 1 && addressType != 3 && addressType != 4) {
        throw BadInput(say("cls.socks-reply"));
    }
    const std::size_t addressSize = addressType == 1 ? 4 : addressType == 4 ? 16 : 1 + numberAt(start, 4, 1);
    const std::size_t size = 4 + addressSize + 2;
    return size - std::min(size, start.size());
}

void appendFrame(std::string_view content, Stage stage, std::string& frames) {
    frames += frameVersion;
    frames += static_cast<char>(stage);
    frames += twoBytesOf(content.size());
    frames += content;
}

void appendFrames(std::string_view records, Stage stage, std::string& frames) {
    constexpr std::size_t recordHeaderSize = 5;
    while (records.size() >= recordHeaderSize) {
        const std::string_view record = records.substr(0, recordHeaderSize + numberAt(records, 3, 2));
        appendFrame(record, stage, frames);
        records.remove_prefix(record.size());
    }
}

void Unframer::take(std::string_view bytes, const Sink& records) {
    while (!bytes.empty()) {
        const std::string_view piece =
            bytes.substr(0, contentLeft_ > 0 ? contentLeft_ : frameHeaderSize - header_.size());
        bytes.remove_prefix(piece.size());
        if (contentLeft_ > 0) {
            contentLeft_ -= piece.size();
            records(piece);
        } else if (header_ += piece; header_.size() == frameHeaderSize) {
            startFrame();
        }
    }
}

void Unframer::startFrame() {
    const auto stage = static_cast<Stage>(header_[1]);
    if (header_[0] != frameVersion || stage < Stage::Handshake || stage > Stage::Closing) {
        throw BadInput(say("cls.socks-frame", {{"header", toHex(header_)}}));
    }
    contentLeft_ = numberAt(header_, 2, 2);
    // TLS does not protect the stage. If we dropped such a frame's content, anybody on the wire could drop data.
    if (stage == Stage::Options && contentLeft_ > 0) {
        throw BadInput(say("cls.socks-options"));
    }
    isClosing_ = isClosing_ || stage == Stage::Closing;
    hasClosedWithoutAlert_ = hasClosedWithoutAlert_ || (stage == Stage::Closing && contentLeft_ == 0);
    header_.clear();
}

}  // namespace marktbote::cls::socks
