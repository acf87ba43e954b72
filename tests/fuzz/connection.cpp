#include "tests/fuzz/connection.h"

#include <sys/socket.h>

#include <array>

namespace marktbote::fuzz {
namespace {

/// A read drops what it has no room for, so a packet is smaller than any reader's buffer.
constexpr std::size_t largestPacket = 4096;

}  // namespace

Connection::Connection(std::string_view input, std::size_t pieces) {
    std::array<int, 2> ends{};
    // Packets keep the pieces apart, where a stream would join them.
    if (::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, ends.data()) != 0) {
        throwSystemError(verbatim("cannot make a socket pair"));
    }
    peer_ = Descriptor(ends[0]);
    stream_.emplace(Descriptor(ends[1]), "192.0.2.1", shutdown_);
    const std::size_t pieceSize = std::min(input.size() / pieces + 1, largestPacket);
    for (std::size_t start = 0; start < input.size(); start += pieceSize) {
        peer_.writeAll(input.substr(start, pieceSize));
    }
    ::shutdown(peer_.number(), SHUT_WR);
}

std::string Connection::takeReplies() const {
    std::string replies;
    std::array<char, largestPacket> packet{};
    while (true) {
        const ssize_t size = ::recv(peer_.number(), packet.data(), packet.size(), 0);
        if (size <= 0) {
            return replies;
        }
        replies.append(packet.data(), static_cast<std::size_t>(size));
    }
}

}  // namespace marktbote::fuzz
