#include "base/ip_range.h"

#include <arpa/inet.h>

#include <algorithm>

#include "base/text.h"

namespace marktbote {
namespace {

constexpr unsigned addressBits = 128;
constexpr unsigned version4Bits = 32;
constexpr unsigned networkBits = 64;

}  // namespace

IpRange::IpRange(const Octets& address, unsigned prefixLength) : prefix_(address), prefixLength_(prefixLength) {
    unsigned bitsLeft = prefixLength;
    for (std::uint8_t& octet : prefix_) {
        const unsigned kept = std::min(bitsLeft, 8U);
        octet &= static_cast<std::uint8_t>(0xFF00U >> kept);
        bitsLeft -= kept;
    }
}

std::optional<IpRange> IpRange::parse(std::string_view text) {
    const auto slash = text.find('/');
    // A link-local address comes with its interface, as in fe80::1%eth0.
    const std::string address(text.substr(0, std::min(slash, text.find('%'))));
    const bool isVersion4 = address.find(':') == std::string::npos;
    const unsigned bits = isVersion4 ? version4Bits : addressBits;
    const auto length = slash == std::string_view::npos ? bits : parseUnsigned(text.substr(slash + 1));
    Octets octets{};
    if (!length || *length > bits || std::ranges::any_of(text, isControl) ||
        ::inet_pton(AF_INET6, (isVersion4 ? "::ffff:" + address : address).c_str(), octets.data()) != 1) {
        return std::nullopt;
    }
    return IpRange(octets, addressBits - bits + static_cast<unsigned>(*length));
}

bool IpRange::contains(std::string_view address) const {
    const auto other = parse(address);
    return other && IpRange(other->prefix_, prefixLength_).prefix_ == prefix_;
}

std::string IpRange::networkOf(std::string_view address) {
    const auto parsed = parse(address);
    if (!parsed) {
        return std::string(address);
    }
    const bool isVersion4 = parse("0.0.0.0/0").value().contains(address);
    const IpRange network(parsed->prefix_, isVersion4 ? addressBits : networkBits);
    std::array<char, INET6_ADDRSTRLEN> text{};
    return ::inet_ntop(AF_INET6, network.prefix_.data(), text.data(), text.size());
}

}  // namespace marktbote
